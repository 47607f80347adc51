import type { StoredMsg } from 'nats';
import { pause } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import type { Connection } from '../connection.js';
import { MAX_TEXT_BYTES } from '../limits.js';
import type { Metrics } from '../metrics.js';
import { addressing, readSend, type Send } from '../outgoing/send.js';
import { Cursor, cursorSchema } from './cursor.js';
import { CursorWriter } from './cursor-writer.js';
import type { Store, Stream } from './store.js';
import { fingerprintOf, Witnesses } from './witnesses.js';

export interface ReaderOwner {
  readonly isValid: boolean;
  troubled(error: unknown): void;
  recovered(): void;
}

interface Place {
  stream: Stream;
  writer: CursorWriter;
}

const IDLE_MS = 1000;
const RETRY_MS = 250;
/** A send that the stream does not have this long after we heard it is taken as missed. */
const STORING_MS = 1000;

/**
 * Feeds one connection's outbox from the stream, for as long as this replica holds the connection. It reads by
 * sequence and keeps its own cursor: a consumer would redeliver on a timer, and out of order after a takeover.
 */
export class StreamReader {
  private readonly witnesses: Witnesses;
  private readonly startedAt = Date.now();
  private readonly stopper = new AbortController();
  private waker = new AbortController();
  private place: Place | undefined;
  private isStreamInDoubt = true;
  private reading = true;
  private idleRounds = 0;

  constructor(
    private readonly store: Store,
    private readonly connection: Connection,
    private readonly metrics: Metrics,
    private readonly owner: ReaderOwner,
  ) {
    this.witnesses = new Witnesses(() => metrics.errors.inc({ type: 'queue_full', operation: 'witness' }));
  }

  /** Sends that were heard and have not been found in the stream yet. */
  get unverified(): number {
    return this.witnesses.length;
  }

  hear(send: Send): void {
    this.witnesses.hear(send, performance.now());
    this.idleRounds = 0;
    this.waker.abort();
  }

  /** Resolves once the cursor exists, from which moment nothing that is published can be skipped. */
  start(): Promise<void> {
    return new Promise((resolve) => void this.run(resolve));
  }

  stop(): void {
    this.reading = false;
    this.stopper.abort();
    this.waker.abort();
  }

  /** Stores the last acknowledgements. */
  async flush(): Promise<void> {
    this.reading = false;
    await this.place?.writer.save();
  }

  private async run(onPlaced: () => void): Promise<void> {
    while (this.reading) {
      this.waker = new AbortController();
      try {
        if (!this.owner.isValid) await pause(RETRY_MS, this.stopper.signal);
        else if (this.isStreamInDoubt || !this.place) await this.findPlace().then(onPlaced);
        else await this.readOne(this.place);
      } catch (error) {
        this.isStreamInDoubt = true;
        this.owner.troubled(error);
        await pause(RETRY_MS, this.stopper.signal);
      }
    }
  }

  private async findPlace(): Promise<void> {
    const { platform, name } = this.connection.config;
    const stream = await this.store.openStream(platform);
    if (this.place?.stream.id !== stream.id) {
      const key = `cursor.${platform}.${name}`;
      const { value, revision } = await this.store.get(key, cursorSchema);
      // What a stream held before a connection first read it was sent without it, if at all.
      const next = (value ?? this.place) ? stream.firstSequence : stream.lastSequence + 1;
      const cursor = new Cursor(
        value?.stream === stream.id ? value : { stream: stream.id, next, pending: [] },
      );
      const writer: CursorWriter = new CursorWriter(this.store, key, cursor, revision, {
        signal: this.stopper.signal,
        mayWrite: () => this.owner.isValid,
        isReplaced: () => this.place?.writer !== writer,
        troubled: (error) => this.owner.troubled(error),
      });
      this.place = { stream, writer };
      await writer.save();
    }
    this.isStreamInDoubt = false;
  }

  private async readOne(place: Place): Promise<void> {
    if (!this.connection.dispatch.outbox.hasRoomFor(MAX_TEXT_BYTES)) {
      await pause(RETRY_MS, this.stopper.signal);
      return;
    }
    const askedAt = performance.now();
    const stored = await this.store.read(place.stream, place.writer.cursor.position);
    this.owner.recovered();
    if (!this.reading) return;
    if (stored) {
      this.take(stored, place);
      return;
    }
    const missed = this.witnesses.takeHeardBefore(askedAt - STORING_MS);
    this.sendFromMemory(missed);
    // A stream that was made anew looks like one that misses everything.
    if (missed.length > 0) this.isStreamInDoubt = true;
    void place.writer.save();
    const waitMs = this.witnesses.length > 0 ? Math.min(2 ** this.idleRounds++, RETRY_MS) : IDLE_MS;
    await pause(waitMs, this.waker.signal);
  }

  private take(stored: StoredMsg, { stream, writer }: Place): void {
    const { cursor } = writer;
    const { dispatch, config } = this.connection;
    const { seq: sequence, time } = stored;
    const gone = cursor.skipTo(sequence);
    if (gone > 0) {
      const reason = `Up to ${gone} messages left the stream before they were read, by its limits or a purge.`;
      dispatch.refuse(undefined, new GatewayError('expired', reason));
    }
    if (cursor.position !== sequence) return;

    const send = readSend(stored);
    const fingerprint = addressing(send, config) === 'instance' ? fingerprintOf(send) : undefined;
    const match = fingerprint && this.witnesses.match(fingerprint);
    if (match) cursor.hold(sequence);
    cursor.skipTo(sequence + 1);
    if (!match) return;

    this.sendFromMemory(match.missed);
    const sender = dispatch.submit(match.witness ?? send, {
      name: stream.id + sequence.toString(36),
      ageMs: Math.max(Date.now() - time.getTime(), 0),
      acknowledge: () => {
        cursor.acknowledge(sequence);
        return writer.save();
      },
    });
    if (!match.witness && time.getTime() > this.startedAt - STORING_MS)
      this.witnesses.expect(fingerprint, sender);
  }

  private sendFromMemory(sends: Send[]): void {
    if (sends.length === 0) return;
    this.metrics.errors.inc({ type: 'not_stored', operation: 'jetstream' }, sends.length);
    this.connection.log.warn(
      `JetStream has not stored ${sends.length} messages, so they are sent from memory`,
    );
    for (const send of sends) this.connection.dispatch.submit(send);
  }
}
