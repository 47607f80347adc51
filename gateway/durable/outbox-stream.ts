import { randomBytes } from 'node:crypto';
import { type ConsumerConfig, DeliverPolicy, type Msg, nanos } from 'nats';
import { withDeadline } from '../../shared/deadline.js';
import { outgoingSubjects } from '../../shared/subjects.js';
import { unreadable } from '../bus/bucket.js';
import type { Bus } from '../bus/bus.js';
import type { JetStream } from '../bus/jetstream.js';
import { FORMAT, outboxStreamName } from '../bus/stored-names.js';
import { REPEAT_WINDOW_MS } from '../outgoing/repeats.js';
import { Consumer, type ConsumerListener, type Stamp } from './consumer.js';

const DAY_MS = 24 * 60 * 60_000;
const SCAN_MS = 10_000;
const DESCRIPTION = /^chat-gateway outbox, format (\d+), id ([\w-]+)$/;

/** What the stream's leader said of it. */
export interface StreamState {
  /** Differs when the stream has been deleted and made again. */
  id: string;
  first: number;
  last: number;
  /** When the last message was stored, in milliseconds since 1970. */
  lastTime: number;
  /** When we asked, on the clock of `performance.now()`. */
  askedAt: number;
}

/** One platform's stream. It serves all gateways, since streams may not overlap and subjects vary in form. */
export class OutboxStream {
  private readonly name: string;
  /** Connections mostly stand at the same sequence, and so ask the same. */
  private readonly stamps = new Map<number, Promise<Stamp | undefined>>();
  private scans: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly bus: Bus,
    private readonly jetStream: JetStream,
    private readonly platform: string,
    private readonly maxAgeMs: number,
  ) {
    this.name = outboxStreamName(platform);
  }

  /** Makes the stream if it is missing. */
  async look(): Promise<StreamState> {
    const askedAt = performance.now();
    const { config, state } = await this.jetStream.openStream({
      name: this.name,
      description: `chat-gateway outbox, format ${FORMAT}, id ${randomBytes(6).toString('base64url')}`,
      subjects: [outgoingSubjects(this.platform)],
      // Otherwise the stream would answer every NATS request on these subjects, in place of a gateway's receipt.
      no_ack: true,
      max_age: nanos(Math.max(DAY_MS, 2 * this.maxAgeMs)),
    });
    const [, format, id] = DESCRIPTION.exec(config.description ?? '') ?? [];
    if (Number(format) !== FORMAT || !id) throw unreadable(`The stream ${this.name}`);
    this.stamps.clear();
    const lastTime = Date.parse(state.last_ts);
    return { id, first: Math.max(state.first_seq, 1), last: state.last_seq, lastTime, askedAt };
  }

  /** Call `start` on the result. */
  async consume(from: number, listener: ConsumerListener, onBreak: () => void): Promise<Consumer> {
    const consumer = new Consumer(this.bus, listener, onBreak);
    await consumer.open(this.jetStream, this.name, startingAt(from));
    return consumer;
  }

  /**
   * A server that loses power can lose the end of a stream, and then gives its numbers to new messages. For a reader
   * whose last message was `read`, this returns the first number up to that one which has such a message.
   */
  async findReused(read: Stamp, stream: StreamState): Promise<number | undefined> {
    let [low, high] = [stream.first, Math.min(read.sequence, stream.last)];
    if (high < low || (high === stream.last && stream.lastTime <= read.time)) return undefined;
    const top = await this.stampFrom(high);
    if (top?.sequence !== high || top.time <= read.time) return undefined;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (((await this.stampFrom(middle))?.time ?? Infinity) > read.time) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** The `Nats-Msg-Id`s by which the stream may still drop a repeat. */
  async recentIds({ first, last, lastTime }: StreamState): Promise<string[]> {
    const ids: string[] = [];
    if (last < first) return ids;
    const since = new Date(lastTime - REPEAT_WINDOW_MS).toISOString();
    await this.scan({ deliver_policy: DeliverPolicy.StartTime, opt_start_time: since }, (message, stamp) => {
      const id = message.headers?.get('Nats-Msg-Id');
      if (id) ids.push(id);
      return stamp.sequence < last;
    });
    return ids;
  }

  private stampFrom(sequence: number): Promise<Stamp | undefined> {
    const read = async (): Promise<Stamp | undefined> => {
      let found: Stamp | undefined;
      await this.scan(startingAt(sequence), (_, stamp) => !(found = stamp));
      return found;
    };
    const stamp = this.stamps.get(sequence) ?? this.scans.then(read);
    this.scans = stamp.catch(() => undefined);
    this.stamps.set(sequence, stamp);
    return stamp;
  }

  /**
   * Reads headers for as long as `wantsMore`. Asking for one message would be simpler, but the answer has it in
   * base64, and so can pass the limit of a leaf link, which then closes.
   */
  private async scan(
    start: Partial<ConsumerConfig>,
    wantsMore: (message: Msg, stamp: Stamp) => boolean,
  ): Promise<void> {
    let settle: (isWhole: boolean) => void = () => undefined;
    const ended = new Promise<boolean>((resolve) => (settle = resolve));
    const end = (): void => {
      consumer.close();
      settle(true);
    };
    const message = (each: Msg, stamp: Stamp): void => {
      if (!wantsMore(each, stamp)) end();
    };
    const consumer = new Consumer(this.bus, { message, idle: end }, () => settle(false));
    await consumer.open(this.jetStream, this.name, { ...start, headers_only: true });
    consumer.start();
    const broke = (): Error => new Error(`a consumer of ${this.name} broke off`);
    if (!(await withDeadline(ended, SCAN_MS, broke).finally(() => consumer.close()))) throw broke();
  }
}

function startingAt(sequence: number): Partial<ConsumerConfig> {
  return { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: sequence };
}
