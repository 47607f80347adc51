import type { StoredMsg } from 'nats';
import { pause } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import type { Services } from '../services.js';
import { MAX_TEXT_BYTES, QUEUE_LIMITS } from '../bus/limits.js';
import { addressing } from '../outgoing/addressing.js';
import { Send } from '../outgoing/send.js';
import type { Tenant } from '../tenure.js';
import { findReusedSequence, openPlace, type Place } from './place.js';
import type { Store } from './store.js';
import { Trouble } from './trouble.js';
import { Witnesses } from './witnesses.js';

const IDLE_MS = 1000;
const RETRY_MS = 250;
const UNVERIFIED = 'JetStream is away. The message will be sent only if it was stored.';

/**
 * Feeds one connection's outbox from the stream, for as long as this replica holds the connection. It reads by
 * sequence and keeps its own cursor: a consumer would redeliver on a timer, and out of order after a takeover.
 */
export class StreamReader {
  readonly trouble: Trouble;
  readonly witnesses: Witnesses;
  private readonly stopper = new AbortController();
  private waker = new AbortController();
  private place: Place | undefined;
  /** The link to NATS over which the stream was last checked, unless it is in doubt. */
  private checkedOver: number | undefined;
  private reading = true;
  private idleRounds = 0;

  constructor(
    private readonly services: Services,
    private readonly store: Store,
    private readonly parts: Tenant,
  ) {
    this.trouble = new Trouble(parts.current.log, services.metrics);
    this.witnesses = new Witnesses(parts.check, parts.receipts, (count) => {
      services.metrics.errors.inc({ type: 'not_stored', operation: 'jetstream' }, count);
      parts.current.log.warn(`JetStream did not store ${count} messages, which were queued from memory`);
    });
  }

  hear(send: Send): void {
    for (const { value } of this.witnesses.hear(send, performance.now())) {
      // A stream that answers has them, and we are only far behind in reading it.
      if (!this.trouble.current)
        this.services.metrics.errors.inc({ type: 'queue_full', operation: 'witness' });
      else void this.parts.receipts.issue(value, new GatewayError('outcome_unknown', UNVERIFIED));
    }
    this.idleRounds = 0;
    this.waker.abort();
  }

  /** Resolves once the cursor exists, from which moment nothing that is published can be skipped. */
  start(): Promise<void> {
    return new Promise((resolve) => void this.run(resolve));
  }

  /** Stores the last acknowledgements. */
  async flush(): Promise<void> {
    this.reading = false;
    await this.place?.writer.save();
  }

  /** Call it before `stop` when no other replica has gone on reading. */
  reportUnverified(): void {
    if (this.trouble.current)
      this.witnesses.giveUp(Infinity, new GatewayError('outcome_unknown', UNVERIFIED));
  }

  stop(): void {
    this.reading = false;
    this.stopper.abort();
    this.waker.abort();
    this.witnesses.forgetPairsBefore(Infinity);
    const { size } = this.witnesses;
    if (size > 0) this.parts.current.log.warn(`${size} messages are left to the stream, unverified`);
  }

  private async run(onPlaced: () => void): Promise<void> {
    while (this.reading) {
      this.waker = new AbortController();
      try {
        if (!this.parts.maySpeak()) await pause(RETRY_MS, this.stopper.signal);
        else if (this.place && this.checkedOver === this.services.bus.upSince) await this.readOne(this.place);
        else await this.findPlace().then(onPlaced);
      } catch (error) {
        this.checkedOver = undefined;
        this.trouble.met(error);
        const expired = new GatewayError('expired', 'JetStream was away until the message was too old.');
        this.witnesses.giveUp(performance.now() - QUEUE_LIMITS.ageMs, expired);
        await pause(RETRY_MS, this.stopper.signal);
      }
    }
  }

  private async findPlace(): Promise<void> {
    const { platform, name } = this.parts.current.config;
    const { upSince } = this.services.bus;
    const stream = await this.store.openStream(platform);
    if (this.place?.stream.id !== stream.id) {
      this.place = await openPlace(this.store, stream, `cursor.${platform}.${name}`, Boolean(this.place), {
        signal: this.stopper.signal,
        mayWrite: () => this.parts.maySpeak(),
        isReplaced: () => this.place?.stream.id !== stream.id,
        troubled: (error) => this.trouble.met(error),
      });
      await this.place.writer.save();
    }
    this.place.stream = stream;
    const reused = await findReusedSequence(this.store, this.place);
    if (reused) this.reportGone(this.place.writer.cursor.rewind(reused), 'when its server lost data');
    this.witnesses.forgetPairsBefore(upSince);
    this.checkedOver = upSince;
    this.trouble.over();
  }

  private async readOne(place: Place): Promise<void> {
    if (!this.parts.outbox.hasRoomFor(MAX_TEXT_BYTES)) {
      await pause(RETRY_MS, this.stopper.signal);
      return;
    }
    const askedAt = performance.now();
    const stored = await this.store.read(place.stream, place.writer.cursor.position);
    this.trouble.over();
    if (!this.reading || !this.parts.maySpeak()) return;
    // A stream that was made anew looks like one that misses everything.
    if (this.witnesses.streamAnswered(askedAt, !stored)) this.checkedOver = undefined;
    if (stored) {
      this.take(stored, place);
      return;
    }
    void place.writer.save();
    const waitMs = this.witnesses.size > 0 ? Math.min(2 ** this.idleRounds++, RETRY_MS) : IDLE_MS;
    await pause(waitMs, this.waker.signal);
  }

  private take(message: StoredMsg, { stream, writer, backlogEnd }: Place): void {
    const { cursor } = writer;
    const { seq: sequence } = message;
    const time = message.time.getTime();
    this.reportGone(cursor.skipTo(sequence), 'by its limits or a purge');
    if (cursor.position !== sequence) return;

    const send = new Send(message);
    const release = addressing(send, this.parts.current.config) === 'instance' && cursor.hold(sequence);
    cursor.pass(sequence, time);
    if (!release) return;
    const stored = {
      name: time.toString(36) + sequence.toString(36),
      acknowledge: (): Promise<void> => {
        release();
        return writer.save();
      },
    };
    const receivedAt = performance.now() - Math.max(Date.now() - time, 0);
    const era = sequence > stream.lastSequence ? 'live' : sequence > backlogEnd ? 'past' : 'backlog';
    this.witnesses.read(send, stored, receivedAt, era);
  }

  private reportGone(count: number, how: string): void {
    if (count === 0) return;
    const reason = `Up to ${count} messages left the stream before they were sent, ${how}.`;
    this.parts.receipts.reportFailure(new GatewayError('expired', reason));
  }
}
