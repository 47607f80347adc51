import { withDeadline } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import type { Bucket } from '../bus/bucket.js';
import { MAX_TEXT_BYTES, QUEUE_LIMITS } from '../bus/limits.js';
import { Trouble } from '../bus/trouble.js';
import type { Current } from '../connection/current.js';
import type { MaySpeak } from '../connection/may-speak.js';
import type { Check } from '../outgoing/check.js';
import type { Outbox } from '../outgoing/outbox.js';
import type { Receipts } from '../outgoing/receipts.js';
import type { Repeats } from '../outgoing/repeats.js';
import type { Send } from '../outgoing/send.js';
import type { Services } from '../services.js';
import { Bookmark } from './bookmark.js';
import type { Stamp } from './consumer.js';
import type { Content, Copy } from './copies.js';
import { Missed } from './missed.js';
import type { StreamState } from './outbox-stream.js';
import { type Pair, Pairing } from './pairing.js';
import type { Follower, Reader } from './reader.js';
import { Standby } from './standby.js';
import type { StoredState } from './stored-state.js';

const LAST_WRITE_MS = 1000;
const OVERDUE_MS = 250;
const UNVERIFIED = 'JetStream is away. The message will be sent only if it was stored.';
const UNSTORED = 'JetStream missed the message, and no replica is known to have sent it.';

/** Where one connection's sends go next. */
export interface Outlet {
  check: Pick<Check, 'submit'>;
  outbox: Pick<Outbox, 'hasRoomFor' | 'size' | 'forgetStored'>;
  receipts: Receipts;
  repeats: Repeats;
  maySpeak: MaySpeak;
}

/**
 * One connection's sends under `bus.durable`: those from the stream, and among them those that it missed. A standby
 * follows along without sending, so that it has whatever the holder took with it.
 */
export class StoredSends implements Follower, StoredState {
  private readonly trouble: Trouble;
  private readonly bookmark: Bookmark;
  private readonly pairing: Pairing;
  private readonly missed = new Missed();
  private readonly standby: Standby;
  /** Set while we hold the connection. */
  private onResumed: (() => void) | undefined;
  /** The stream's last sequence when we began to read. A later send's heard copy may still be on its way. */
  private freshAfter = Infinity;
  /** A look at the stream whose end we have yet to reach. */
  private goal: StreamState | undefined;
  private isVerified = false;

  constructor(
    private readonly services: Pick<Services, 'bus' | 'metrics' | 'config'>,
    readonly current: Current,
    private readonly reader: Reader,
    bucket: Bucket,
    private readonly outlet: Outlet,
  ) {
    const { platform, name } = current.config;
    this.trouble = new Trouble(current.log, services.metrics);
    const terms = { mayWrite: outlet.maySpeak, trouble: this.trouble, bus: services.bus };
    this.bookmark = new Bookmark(bucket, `cursor.${platform}.${name}`, outlet.receipts, terms, reader.state);
    this.pairing = new Pairing(outlet.receipts, (count) => {
      if (!this.onResumed) return;
      services.metrics.errors.inc({ type: 'not_stored', operation: 'jetstream' }, count);
      current.log.warn(`JetStream did not store ${count} messages, which were queued from memory`);
    });
    this.standby = new Standby(this.missed, this.pairing.heard, outlet.repeats, this.maxAgeMs);
    reader.add(this);
  }

  get problem(): string | undefined {
    return this.reader.trouble.current ?? this.trouble.current;
  }

  get isWaiting(): boolean {
    return this.hasHeardBefore(performance.now() - OVERDUE_MS);
  }

  /** Whether something that was heard by then is not known to be stored, or in the outbox. */
  hasHeardBefore(time: number): boolean {
    return this.missed.size > 0 || (this.pairing.heard.oldest?.at ?? Infinity) < time;
  }

  /** For the copy from core NATS. */
  hear(send: Send): void {
    const overflow = this.pairing.hear(send, send.receivedAt);
    if (!overflow) return;
    this.bookmark.missedHearing();
    if (this.problem) this.fail(overflow, UNVERIFIED);
    // A stream that answers has them, and we are only far behind in reading it. The label is as it was released.
    else this.services.metrics.errors.inc({ type: 'queue_full', operation: 'witness' }, overflow.length);
  }

  awaited(content: Content, sequence: number): Send | undefined {
    const copy = this.pairing.heard.oldest;
    return sequence >= this.bookmark.unpaired && copy?.isSurely(content) ? copy.send : undefined;
  }

  /** For the copy from the stream. */
  take(stored: Send, stamp: Stamp, storedAt: number): boolean {
    const { bookmark, outlet, missed, pairing } = this;
    const { sequence } = stamp;
    const { progress } = bookmark;
    if (sequence < bookmark.next) return true;
    const canSend = progress && outlet.maySpeak() && outlet.outbox.hasRoomFor(MAX_TEXT_BYTES);
    if (this.onResumed && !canSend) return false;

    // After a takeover we read again what we paired as a standby.
    const isAgain = sequence < bookmark.unpaired;
    const pair: Pair = isAgain ? { send: stored } : pairing.read(stored, sequence > this.freshAfter);
    const { send, late } = pair;
    if (pair.missed) this.keep(pair.missed, sequence);
    const isDealtWith = late && !missed.remove(late);
    const isOurs = progress?.cursor.position === sequence;
    if (isOurs) {
      if (missed.size > 0) this.sendMissed(sequence);
      if (isAgain) send.natsReply = this.standby.replyFor(sequence);
      const isNew = !isDealtWith && outlet.repeats.admitStored(send);
      if (isNew || (isDealtWith && send.isQueued)) progress.hold(send, stamp);
      else void progress.save();
      if (isNew) {
        send.receivedAt = Math.min(send.receivedAt, storedAt);
        outlet.check.submit(send);
      }
    } else if (!isAgain) {
      this.standby.leave(send, sequence, pair.isHeard ?? false);
      // The holder before us has sent it.
      if (progress)
        this.fail(
          missed.takeOvertaken((each) => each === sequence),
          UNSTORED,
        );
    }
    bookmark.passed(stamp);
    return true;
  }

  passed(stamp: Stamp): void {
    this.bookmark.passed(stamp);
  }

  gone(next: number): void {
    this.bookmark.gone(next);
  }

  looked(stream: StreamState, isUnbroken: boolean): void {
    this.pairing.answered(stream.askedAt);
    if (!isUnbroken) this.pairing.forgetPairsBefore(this.services.bus.upSince);
    if (!this.bookmark.looked(stream, isUnbroken)) return;
    this.outlet.outbox.forgetStored();
    this.goal = undefined;
    this.standby.forgetRequests();
    this.missed.moveToFront();
  }

  async prepare(stream: StreamState): Promise<number | undefined> {
    const { bookmark, onResumed, outlet } = this;
    const isSameRole = (): boolean => onResumed === this.onResumed;
    try {
      if (onResumed && !outlet.maySpeak()) return undefined;
      if (onResumed && !bookmark.progress) {
        const { record, isOfOldStream } = await bookmark.read();
        if (!isSameRole()) return undefined;
        this.fail(this.standby.compare(record), UNSTORED);
        void bookmark.hold(record, isOfOldStream).save().then(onResumed);
      }
      // Reading starts again only when there is room for a good many.
      if (outlet.outbox.size > QUEUE_LIMITS.messages / 2 || !outlet.outbox.hasRoomFor(4 * MAX_TEXT_BYTES))
        return undefined;
      this.isVerified = await bookmark.verify(this.reader.stream, stream);
      this.freshAfter = stream.last;
      return this.isVerified && isSameRole() ? bookmark.next : undefined;
    } catch (error) {
      this.isVerified = false;
      this.trouble.met(error);
      return undefined;
    }
  }

  async review(stream: StreamState): Promise<void> {
    const { bookmark } = this;
    for (const look of this.isVerified ? [this.goal ?? stream, stream] : []) {
      this.goal = bookmark.unpaired > look.last ? undefined : look;
      if (this.goal) break;
      this.keep(this.pairing.readToEnd(look.askedAt), bookmark.unpaired);
    }
    if (!this.onResumed) {
      if (this.standby.isDue) await this.watchHolder();
    } else if (!bookmark.progress) this.reader.detach(this);
    else if (this.outlet.maySpeak()) {
      if (this.isVerified) this.sendMissed(bookmark.next);
      if (bookmark.next >= bookmark.unpaired) this.standby.forgetRequests();
      bookmark.progress.saveIfDue();
    }
  }

  unreachable(): void {
    const tooOld = performance.now() - this.maxAgeMs;
    const copies = [
      ...this.missed.takeHeardBefore(tooOld),
      ...this.pairing.heard.takeWhile(({ at }) => at < tooOld),
    ];
    if (copies.length > 0) this.bookmark.missedHearing();
    const code = this.outlet.maySpeak() ? 'expired' : 'outcome_unknown';
    this.fail(copies, 'JetStream was away until the message was too old.', code);
  }

  /** Resolves once the cursor is stored, from which moment nothing that is published can be skipped. */
  resume(): Promise<void> {
    this.reader.detach(this);
    this.reader.wake();
    return new Promise((resolve) => (this.onResumed = resolve));
  }

  standBy(): void {
    this.reader.detach(this);
    if (this.bookmark.progress) this.standby.startAfter(this.bookmark.progress.unstoredCount);
    this.bookmark.drop();
    this.onResumed?.();
    this.onResumed = undefined;
  }

  /** Call it before the outbox closes. */
  stopReading(): void {
    this.reader.remove(this);
  }

  async close(): Promise<void> {
    const last = this.onResumed ? this.bookmark.progress?.save() : this.watchHolder();
    await withDeadline(
      Promise.resolve(last),
      LAST_WRITE_MS,
      () => new Error('the last write took too long'),
    ).catch((error: unknown) => this.trouble.met(error));
    this.standBy();
    this.fail(this.missed.takeDue(Infinity), UNSTORED);
    const heard = this.pairing.heard.takeWhile(() => true);
    if (this.problem) this.fail(heard, UNVERIFIED);
    else if (heard.length > 0)
      this.current.log.warn(`${heard.length} messages are left to the stream, unverified`);
    this.pairing.forgetPairsBefore(Infinity);
  }

  private get maxAgeMs(): number {
    return this.services.config.bus.maxAgeSeconds * 1000;
  }

  private keep(copies: Copy[], before: number): void {
    for (const copy of copies) {
      if (!this.onResumed && this.outlet.repeats.knows(copy.send)) this.pairing.excuse(copy);
      else this.fail(this.missed.add(copy, before), UNSTORED);
    }
  }

  private sendMissed(sequence: number): void {
    for (const copy of this.missed.takeDue(sequence)) {
      const { send, digest } = copy;
      const note = (): Promise<void> | undefined =>
        send.stored ? undefined : this.bookmark.progress?.noteUnstored(digest);
      if (this.services.config.bus.failover) send.afterReceipt = note;
      if (this.outlet.repeats.admit(send)) this.outlet.check.submit(send);
      else {
        this.pairing.excuse(copy);
        void send.afterReceipt?.([]);
      }
    }
  }

  private async watchHolder(): Promise<void> {
    try {
      const { record } = await this.bookmark.read();
      if (this.onResumed) return;
      this.fail(this.standby.compare(record), UNSTORED);
      this.trouble.over();
    } catch (error) {
      this.trouble.met(error);
    }
  }

  private fail(
    copies: Copy[],
    reason: string,
    code: 'expired' | 'outcome_unknown' = 'outcome_unknown',
  ): void {
    for (const { send } of copies) void this.outlet.receipts.issue(send, new GatewayError(code, reason));
  }
}
