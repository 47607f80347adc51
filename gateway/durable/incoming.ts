// `bus.durableIncoming`. Loaded only when it is on.
import { pause } from '../../shared/deadline.js';
import type { JetStream } from '../bus/jetstream.js';
import { RecordWriter } from '../bus/record-writer.js';
import { Trouble } from '../bus/trouble.js';
import type { Current } from '../connection/current.js';
import type { MaySpeak } from '../connection/may-speak.js';
import { placeSchema, type StoredPlace } from '../incoming/catch-up/place.js';
import type { Incoming } from '../incoming/incoming.js';
import type { Services } from '../services.js';
import { IncomingQueue } from './incoming-queue.js';
import { IncomingStream } from './incoming-stream.js';
import type { StoredState } from './stored-state.js';

/** What is published between two writes of the place is read again after a crash, and the stream drops it. */
const SAVE_MS = 1000;
const RETRY_MS = 250;
const LAST_PUBLISH_MS = 600;
const LAST_WRITE_MS = 400;

/** Has JetStream acknowledge one connection's incoming chat, and keeps the place that catching up starts from. */
export class DurableIncoming implements StoredState {
  private readonly key: string;
  private readonly stream: IncomingStream;
  private readonly queue: IncomingQueue;
  private readonly troubles: Record<'chat' | 'place', Trouble>;
  /** Present while we hold the connection. */
  private holding: { stopper: AbortController; loaded: Promise<void> } | undefined;
  private writer: RecordWriter | undefined;
  private written = '';

  constructor(
    private readonly services: Pick<Services, 'bus' | 'metrics'>,
    private readonly jetStream: JetStream,
    current: Current,
    private readonly incoming: Pick<Incoming, 'catchUp' | 'acknowledged' | 'gaps'>,
    private readonly maySpeak: MaySpeak,
  ) {
    const trouble = (): Trouble => new Trouble(current.log, services.metrics);
    this.key = `heard.${current.config.platform}.${current.config.name}`;
    this.troubles = { chat: trouble(), place: trouble() };
    this.stream = new IncomingStream(jetStream, () => (current.config.catchUp?.maxAgeSeconds ?? 0) * 1000);
    this.queue = new IncomingQueue(this.stream, {
      mayPublish: this.mayWrite,
      gap: (lost) => incoming.gaps.add(lost),
      trouble: this.troubles.chat,
    });
    incoming.acknowledged = this.queue;
  }

  get problem(): string | undefined {
    return this.troubles.place.current ?? this.troubles.chat.current;
  }

  resume(): Promise<void> {
    if (!this.holding) {
      const stopper = new AbortController();
      this.holding = { stopper, loaded: this.load(stopper.signal) };
    }
    return this.holding.loaded;
  }

  standBy(): void {
    this.stop('not_the_holder');
  }

  async close(): Promise<void> {
    const deadline = performance.now() + LAST_PUBLISH_MS;
    while (this.queue.length > 0 && this.mayWrite() && performance.now() < deadline) await pause(5);
    const waited = new AbortController();
    if (this.mayWrite()) await Promise.race([this.save(), pause(LAST_WRITE_MS, waited.signal)]);
    waited.abort();
    // The next process reads what still waits from history, and in order.
    this.incoming.catchUp?.forget();
    this.stop('nats_away');
  }

  /** While a gap event waits for NATS, the stored place must not move past that gap. */
  private readonly mayWrite = (): boolean => this.maySpeak() && !this.services.bus.isHolding;

  private async load(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.stream.open();
        const stored =
          this.incoming.catchUp && (await this.jetStream.bucket.get(this.key, placeSchema)).value;
        this.begin(stored, signal);
        return;
      } catch (error) {
        this.troubles.place.met(error);
        await pause(RETRY_MS, signal);
      }
    }
  }

  private begin(stored: StoredPlace | undefined, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.troubles.place.over();
    if (stored) this.incoming.catchUp?.restore(stored);
    const terms = { mayWrite: this.mayWrite, trouble: this.troubles.place };
    const record = (): object => {
      this.incoming.gaps.flush();
      return JSON.parse(this.written) as object;
    };
    this.writer = new RecordWriter(this.jetStream.bucket, this.key, placeSchema, record, terms);
    this.written = '';
    const timer = setInterval(() => void this.save(), SAVE_MS);
    signal.addEventListener('abort', () => clearInterval(timer));
  }

  private async save(): Promise<void> {
    this.queue.reportLosses();
    // With nothing to publish, no success would ever end it.
    if (this.queue.length === 0) this.troubles.chat.over();
    if (!this.mayWrite()) return;
    const place = this.incoming.catchUp?.toStored();
    const json = JSON.stringify(place ?? null);
    if (!place || json === this.written) return;
    this.written = json;
    await this.writer?.save();
  }

  private stop(outcome: 'not_the_holder' | 'nats_away'): void {
    this.holding?.stopper.abort();
    this.writer?.stop();
    this.holding = this.writer = undefined;
    this.queue.clear(outcome, this.incoming.catchUp === undefined);
    for (const trouble of Object.values(this.troubles)) trouble.over();
  }
}
