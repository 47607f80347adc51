import { createHash } from 'node:crypto';
import type { GatewayError } from '../../shared/errors.js';
import { QUEUE_LIMITS } from '../bus/limits.js';
import type { Check } from '../outgoing/check.js';
import type { Receipts } from '../outgoing/receipts.js';
import type { Send, StoredCopy } from '../outgoing/send.js';
import { type Entry, Ledger } from './ledger.js';

/** A send that the stream does not have this long after we heard it is sent from memory. */
const STORING_MS = 1000;
/** After this long, the same words in the stream are another message. */
const NEVER_STORED_MS = 5000;

/**
 * When a message was stored: before we began to listen, so that a witness with the same words may be of a later
 * one; or before the last check of the stream, so that its witness has come or never will; or since.
 */
type Era = 'backlog' | 'past' | 'live';

export function fingerprintOf({ subject, data }: { subject: string; data: Uint8Array }): string {
  return createHash('sha256').update(`${subject} `).update(data).digest('base64');
}

/**
 * Modules publish without waiting for JetStream, and a stream stores nothing while it elects a leader. So each
 * send is also heard on core NATS, and its two copies are paired here, whichever comes first. One that the stream
 * does not show is sent from memory. The core copy is also the only one with the reply subject of a NATS request.
 */
export class Witnesses {
  private readonly waiting = new Ledger<Send>();
  private readonly readFirst = new Ledger<Send>();
  private readonly sentFromMemory = new Ledger<Send>();
  private bytes = 0;

  constructor(
    private readonly check: Check,
    private readonly receipts: Receipts,
    private readonly onNeverStored: (count: number) => void,
  ) {}

  get size(): number {
    return this.waiting.size;
  }

  hasHeardBefore(time: number): boolean {
    return (this.waiting.oldest?.at ?? Infinity) < time;
  }

  /** Returns the oldest sends, if there is no longer room for them. */
  hear(send: Send, now: number): Entry<Send>[] {
    const fingerprint = fingerprintOf(send);
    const read = this.readFirst.take(fingerprint)?.value;
    if (read) {
      this.receipts.answerAlso(read, send.natsReply);
      return [];
    }
    this.waiting.add(fingerprint, send, now);
    this.bytes += send.data.length;
    return this.takeWaiting(() => this.size > QUEUE_LIMITS.messages || this.bytes > QUEUE_LIMITS.bytes);
  }

  /** For a message from the stream. */
  read(send: Send, stored: StoredCopy, receivedAt: number, era: Era): void {
    const fingerprint = fingerprintOf(send);
    const witness = this.waiting.find(fingerprint);
    if (witness) {
      if (era !== 'backlog') this.sendFromMemory((earlier) => earlier !== witness);
      this.waiting.take(fingerprint);
      this.bytes -= send.data.length;
      this.check.submit(Object.assign(witness.value, { receivedAt, stored }));
      return;
    }
    const sent = this.sentFromMemory.take(fingerprint)?.value;
    if (sent) {
      if (sent.outcome) void stored.acknowledge();
      else sent.stored = stored;
      return;
    }
    this.check.submit(Object.assign(send, { receivedAt, stored }));
    if (era === 'live') this.readFirst.add(fingerprint, send, performance.now());
  }

  /** Call it for each answer from the stream. Returns whether the stream seems to have missed something. */
  streamAnswered(askedAt: number, isAtEnd: boolean): boolean {
    this.readFirst.takeWhile(({ at }) => at < askedAt - STORING_MS);
    if (!isAtEnd) return false;
    this.forgetSent(askedAt - NEVER_STORED_MS);
    return this.sendFromMemory(({ at }) => at < askedAt - STORING_MS) > 0;
  }

  /** While we were away from NATS, the same words may have been published again, unheard. */
  forgetPairsBefore(time: number): void {
    this.readFirst.takeWhile(({ at }) => at < time);
    this.forgetSent(time);
  }

  /** Reports what was heard before `time` as failed. */
  giveUp(time: number, error: GatewayError): void {
    for (const { value } of this.takeWaiting((each) => each.at < time))
      void this.receipts.issue(value, error);
  }

  private forgetSent(before: number): void {
    const { length } = this.sentFromMemory.takeWhile(({ at }) => at < before);
    if (length > 0) this.onNeverStored(length);
  }

  private sendFromMemory(isMissed: (witness: Entry<Send>) => boolean): number {
    const missed = this.takeWaiting(isMissed);
    for (const { fingerprint, value } of missed) {
      this.check.submit(value);
      this.sentFromMemory.add(fingerprint, value, performance.now());
    }
    return missed.length;
  }

  private takeWaiting(test: (witness: Entry<Send>) => boolean): Entry<Send>[] {
    return this.waiting.takeWhile((witness) => {
      const isTaken = test(witness);
      if (isTaken) this.bytes -= witness.value.data.length;
      return isTaken;
    });
  }
}
