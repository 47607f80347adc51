import type { StoredMsg } from 'nats';
import { pause } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import type { Host } from '../host.js';
import { MAX_TEXT_BYTES, QUEUE_LIMITS } from '../limits.js';
import { addressing, readSend, type Send } from '../outgoing/send.js';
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
    private readonly host: Host,
    private readonly store: Store,
    private readonly connection: Tenant,
  ) {
    this.trouble = new Trouble(connection.log, host.metrics);
    this.witnesses = new Witnesses(connection.dispatch, (count) => {
      host.metrics.errors.inc({ type: 'not_stored', operation: 'jetstream' }, count);
      connection.log.warn(`JetStream did not store ${count} messages, which were queued from memory`);
    });
  }

  hear(send: Send): void {
    for (const { value, at } of this.witnesses.hear(send, performance.now())) {
      // A stream that answers has them, and we are only far behind in reading it.
      if (!this.trouble.current) this.host.metrics.errors.inc({ type: 'queue_full', operation: 'witness' });
      else this.connection.dispatch.refuse(value, new GatewayError('outcome_unknown', UNVERIFIED), at);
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
    if (size > 0) this.connection.log.warn(`${size} messages are left to the stream, unverified`);
  }

  private async run(onPlaced: () => void): Promise<void> {
    while (this.reading) {
      this.waker = new AbortController();
      try {
        if (!this.connection.isHolder) await pause(RETRY_MS, this.stopper.signal);
        else if (this.place && this.checkedOver === this.host.bus.upSince) await this.readOne(this.place);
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
    const { platform, name } = this.connection.config;
    const { upSince } = this.host.bus;
    const stream = await this.store.openStream(platform);
    if (this.place?.stream.id !== stream.id) {
      this.place = await openPlace(this.store, stream, `cursor.${platform}.${name}`, Boolean(this.place), {
        signal: this.stopper.signal,
        mayWrite: () => this.connection.isHolder,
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
    if (!this.connection.dispatch.outbox.hasRoomFor(MAX_TEXT_BYTES)) {
      await pause(RETRY_MS, this.stopper.signal);
      return;
    }
    const askedAt = performance.now();
    const stored = await this.store.read(place.stream, place.writer.cursor.position);
    this.trouble.over();
    if (!this.reading || !this.connection.isHolder) return;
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

    const send = readSend(message);
    const release = addressing(send, this.connection.config) === 'instance' && cursor.hold(sequence);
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
    this.connection.dispatch.refuse(undefined, new GatewayError('expired', reason));
  }
}
