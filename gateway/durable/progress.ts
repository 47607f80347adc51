import { Queue } from '../../shared/queue.js';
import type { Bucket } from '../bus/bucket.js';
import type { Bus } from '../bus/bus.js';
import { RecordWriter, type WritingTerms } from '../bus/record-writer.js';
import type { Send, StoredCopy } from '../outgoing/send.js';
import type { Stamp } from './consumer.js';
import { Cursor, type CursorRecord, cursorSchema, type Loss } from './cursor.js';

/** An unchanged cursor is written this often too, which brings it back after the bucket was deleted. */
const REWRITE_MS = 5000;
/** Standbys read the cursor every few seconds, so they have long seen a digest that is this old. */
const DIGEST_MS = 30_000;
const MOST_DIGESTS = 5000;

export interface Terms extends WritingTerms {
  bus: Pick<Bus, 'isHolding'>;
}

class Pending implements StoredCopy {
  constructor(
    private readonly stamp: Stamp,
    private readonly release: () => void,
    private readonly writer: RecordWriter,
  ) {}

  get name(): string {
    return this.stamp.time.toString(36) + this.stamp.sequence.toString(36);
  }

  acknowledge(): Promise<void> {
    this.release();
    return this.writer.save();
  }
}

/** The holder's cursor, kept in the bucket. */
export class Progress {
  readonly cursor: Cursor;
  unstoredCount: number;
  private readonly writer: RecordWriter;
  private readonly digests = new Queue<{ digest: string; at: number }>();
  private unreported: Loss[] = [];
  private writtenAt = performance.now();

  constructor(
    bucket: Bucket,
    key: string,
    start: CursorRecord,
    private readonly terms: Terms,
  ) {
    this.cursor = new Cursor(start);
    this.unstoredCount = start.unstored?.count ?? 0;
    for (const digest of start.unstored?.latest ?? []) this.digests.push({ digest, at: this.writtenAt });
    this.writer = new RecordWriter(bucket, key, cursorSchema, () => this.toRecord(), terms);
  }

  /** Keeps the send pending in the cursor until it has had its receipt. */
  hold(send: Send, stamp: Stamp): void {
    send.stored = new Pending(stamp, this.cursor.hold(stamp.sequence), this.writer);
  }

  /** Tells the standbys that a send which the stream missed has had its receipt. */
  noteUnstored(digest: string): Promise<void> {
    this.unstoredCount++;
    this.digests.push({ digest, at: performance.now() });
    return this.writer.save();
  }

  /** For a loss that has just been reported. Once the cursor is stored, nothing else would show it to the next holder. */
  noteLoss(loss: Loss): void {
    if (this.terms.bus.isHolding) this.unreported.push(loss);
  }

  save(): Promise<void> {
    return this.writer.save();
  }

  saveIfDue(): void {
    if (performance.now() - this.writtenAt < REWRITE_MS) return;
    this.writtenAt = performance.now();
    void this.writer.save();
  }

  stop(): void {
    this.writer.stop();
  }

  private toRecord(): CursorRecord {
    const { digests } = this;
    const now = (this.writtenAt = performance.now());
    while (digests.length > MOST_DIGESTS || now - (digests.first?.at ?? now) > DIGEST_MS) digests.shift();
    const record = this.cursor.toRecord();
    if (this.unstoredCount > 0)
      record.unstored = { count: this.unstoredCount, latest: [...digests].map(({ digest }) => digest) };
    // A report that is no longer held has gone ahead of this write, over the same link.
    if (!this.terms.bus.isHolding) this.unreported = [];
    if (this.unreported.length > 0) record.unreported = this.unreported;
    return record;
  }
}
