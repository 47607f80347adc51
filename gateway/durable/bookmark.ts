import { GatewayError } from '../../shared/errors.js';
import type { Bucket } from '../bus/bucket.js';
import type { Receipts } from '../outgoing/receipts.js';
import type { Stamp } from './consumer.js';
import { type CursorRecord, cursorSchema, type Loss } from './cursor.js';
import type { OutboxStream, StreamState } from './outbox-stream.js';
import { Progress, type Terms } from './progress.js';

/** A new leader may need a moment to show all that the stream has. */
const SHORT_FOR_MS = 2000;
const WIPED =
  'The stream was deleted or lost. Messages that it held, or that came before it was back, may be gone.';

/** Where one connection stands in its platform's stream. It reports what has left the stream unread. */
export class Bookmark {
  /** Only the holder has one. */
  progress: Progress | undefined;
  /** The first sequence that has not been paired with what we heard. A standby moves this on too. */
  unpaired: number;
  /** From this sequence on, each send was also heard, and so is not lost with the stream. */
  private heardFrom: number;
  /** Where to begin if the bucket has no cursor. */
  private fallback: CursorRecord;
  /** Whether the stream before this one may have held sends that nobody has. Unknown if we saw no other. */
  private lostWithStream: boolean | undefined;
  private shortSince: number | undefined;

  constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    private readonly receipts: Pick<Receipts, 'reportFailure'>,
    private readonly terms: Terms,
    { id, last, lastTime }: StreamState,
  ) {
    // What a stream held before a connection first read it was sent without it, if at all.
    this.fallback = { stream: id, next: last + 1, lastTime, pending: [] };
    this.unpaired = this.heardFrom = last + 1;
  }

  /** The first sequence that we still need. */
  get next(): number {
    return Math.min(this.unpaired, this.progress?.cursor.position ?? Infinity);
  }

  /** Returns whether the stream is another than before. */
  looked(stream: StreamState, isUnbroken: boolean): boolean {
    const isNew = stream.id !== this.fallback.stream;
    if (isNew) {
      const position = this.progress?.cursor.position ?? 0;
      this.lostWithStream = !isUnbroken || position < this.heardFrom;
      this.drop();
      this.fallback = { stream: stream.id, next: stream.first, lastTime: 0, pending: [] };
      this.unpaired = stream.first;
    }
    if (isNew || !isUnbroken || this.heardFrom === Infinity) this.heardFrom = stream.last + 1;
    return isNew;
  }

  /** Some of what was heard has been let go. */
  missedHearing(): void {
    this.heardFrom = Infinity;
  }

  /** The cursor in the bucket, or the best that we know if it has none for this stream. */
  async read(): Promise<{ record: CursorRecord; isOfOldStream: boolean }> {
    const { value } = await this.bucket.get(this.key, cursorSchema);
    const isStored = value?.stream === this.fallback.stream;
    if (isStored) [this.fallback, this.lostWithStream] = [value, undefined];
    const record = { ...this.fallback, unstored: value?.unstored, unreported: value?.unreported };
    return { record, isOfOldStream: !isStored && value !== undefined };
  }

  /** Takes over the cursor that `read` gave. */
  hold(record: CursorRecord, isOfOldStream: boolean): Progress {
    this.progress = new Progress(this.bucket, this.key, record, this.terms);
    for (const loss of record.unreported ?? []) this.report(loss);
    if (this.lostWithStream ?? isOfOldStream) this.report({ code: 'outcome_unknown', reason: WIPED });
    this.lostWithStream = undefined;
    this.heardFrom = Math.max(this.heardFrom, this.unpaired);
    return this.progress;
  }

  drop(): void {
    if (this.progress) this.fallback = this.progress.cursor.toRecord();
    this.progress?.stop();
    this.progress = undefined;
  }

  /** Makes sure that our sequences still mean what they did. Resolves false if that cannot be told yet. */
  async verify(stream: OutboxStream, state: StreamState): Promise<boolean> {
    const cursor = this.progress?.cursor;
    const next = Math.max(this.unpaired, cursor?.next ?? 0);
    let end =
      cursor && (await stream.findReused({ sequence: cursor.next - 1, time: cursor.lastTime }, state));
    if (end === undefined && next > state.last + 1) {
      this.shortSince ??= state.askedAt;
      if (state.askedAt - this.shortSince < SHORT_FOR_MS) return false;
      end = state.last + 1;
    }
    this.shortSince = undefined;
    if (end !== undefined) {
      this.unpaired = Math.min(this.unpaired, end);
      if (cursor && end < cursor.next) this.reportGone(cursor.rewind(end), 'when its server lost data');
    }
    this.gone(state.first);
    return true;
  }

  passed({ sequence, time }: Stamp): void {
    if (sequence >= this.unpaired) this.unpaired = sequence + 1;
    this.progress?.cursor.pass(sequence, time);
  }

  gone(next: number): void {
    const cursor = this.progress?.cursor;
    this.reportGone(cursor?.skipTo(Math.min(next, this.heardFrom)) ?? 0, 'by its limits or a purge');
    cursor?.skipTo(next);
    this.unpaired = Math.max(this.unpaired, next);
  }

  private reportGone(count: number, how: string): void {
    if (count === 0) return;
    const reason = `Up to ${count} messages left the stream before they were sent, ${how}.`;
    this.report({ code: 'expired', reason });
  }

  private report(loss: Loss): void {
    this.receipts.reportFailure(new GatewayError(loss.code, loss.reason));
    this.progress?.noteLoss(loss);
  }
}
