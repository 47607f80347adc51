import { AckPolicy, type ConsumerConfig, createInbox, type Msg, nanos, type Subscription } from 'nats';
import type { Bus } from '../bus/bus.js';
import type { JetStream } from '../bus/jetstream.js';

const HEARTBEAT_MS = 1000;
const SILENCE_MS = 3500;
const UNUSED_MS = 10_000;
/**
 * The reply subject of a delivery, in its short and its long form, has the sequences in the stream and in the consumer
 * and the time. The library reads the time as a float, which can round it into the next millisecond.
 */
const NUMBERS = /^\$JS\.ACK\.(?:[^.]+\.){2}(?:(?:[^.]+\.){2})??\d+\.(\d+)\.(\d+)\.(\d{13})\d{6}\./;

/** Where a message is in its stream. */
export interface Stamp {
  sequence: number;
  /** When it was stored, by the server's clock, in milliseconds since 1970. */
  time: number;
}

export interface ConsumerListener {
  message(message: Msg, stamp: Stamp): void;
  /** The stream has nothing more for us below `next`. */
  idle(next: number): void;
}

/**
 * An ordered consumer: it delivers each message once, and in order, until it breaks. The library's own would then go
 * on from the same sequence by itself, even in a stream that has been made anew or has lost its end.
 */
export class Consumer {
  readonly openedAt = performance.now();
  private subscription: Subscription | undefined;
  private remove: (() => Promise<unknown>) | undefined;
  /** What came before the answer to our request, which has the server's time. */
  private early: Msg[] | undefined = [];
  private serverAheadMs = 0;
  private delivered = 0;
  private lastSignAt = performance.now();
  private isClosed = false;

  constructor(
    private readonly bus: Pick<Bus, 'connection' | 'inboxPrefix'>,
    private readonly listener: ConsumerListener,
    private readonly onBreak: () => void = () => undefined,
  ) {}

  get isBroken(): boolean {
    return this.isClosed || performance.now() - this.lastSignAt > SILENCE_MS;
  }

  /** A time of the server's on the clock of `performance.now()`, whatever our wall clock says. */
  toLocal(time: number): number {
    return Math.min(time - this.serverAheadMs, performance.now());
  }

  async open(jetStream: JetStream, stream: string, start: Partial<ConsumerConfig>): Promise<void> {
    const inbox = createInbox(this.bus.inboxPrefix);
    let refusal: Error | undefined;
    this.subscription = this.bus.connection.subscribe(inbox, {
      callback: (error, message) => {
        if (error) refusal = error;
        else if (this.early) this.early.push(message);
        else this.receive(message);
      },
    });
    try {
      const { consumers } = await jetStream.manager();
      const info = await consumers.add(stream, {
        ...start,
        // eslint-disable-next-line @typescript-eslint/no-deprecated -- Only the library's push helpers are retired.
        deliver_subject: inbox,
        ack_policy: AckPolicy.None,
        max_deliver: 1,
        flow_control: true,
        idle_heartbeat: nanos(HEARTBEAT_MS),
        inactive_threshold: nanos(UNUSED_MS),
        mem_storage: true,
        num_replicas: 1,
      });
      this.remove = () => consumers.delete(stream, info.name);
      if (refusal) throw refusal;
      this.lastSignAt = performance.now();
      this.serverAheadMs = Date.parse(info.created) - this.lastSignAt;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Lets the messages flow, once `open` has resolved. */
  start(): void {
    const { early = [] } = this;
    this.early = undefined;
    for (const message of early) this.receive(message);
  }

  close(): void {
    this.isClosed = true;
    this.subscription?.unsubscribe();
    // If this fails, the server removes it for being unused.
    this.remove?.().catch(() => undefined);
    this.remove = undefined;
  }

  private receive(message: Msg): void {
    if (this.isClosed) return;
    const numbers = NUMBERS.exec(message.reply ?? '');
    this.lastSignAt = performance.now();
    if (!numbers) {
      this.receiveStatus(message);
      return;
    }
    if (Number(numbers[2]) !== ++this.delivered) this.break();
    else this.listener.message(message, { sequence: Number(numbers[1]), time: Number(numbers[3]) });
  }

  private receiveStatus(message: Msg): void {
    const { headers, reply } = message;
    const waitingForUs = reply || headers?.get('Nats-Consumer-Stalled');
    if (headers?.code !== 100) this.break();
    else if (waitingForUs) this.bus.connection.publish(waitingForUs);
    else if (Number(headers.get('Nats-Last-Consumer')) !== this.delivered) this.break();
    else this.listener.idle(Number(headers.get('Nats-Last-Stream')) + 1);
  }

  private break(): void {
    this.close();
    this.onBreak();
  }
}
