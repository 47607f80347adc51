import * as z from 'zod';

type Range = [first: number, last: number];

export const cursorSchema = z.object({
  stream: z.string(),
  /** The first sequence that has never been read. */
  next: z.int().positive(),
  /** When the message before that was stored. A later one with a lower sequence means that the stream lost its end. */
  lastTime: z.int(),
  /** Read before, and not acknowledged. A range may also span other connections' messages. */
  pending: z.array(z.tuple([z.int(), z.int()])),
  /** For standbys: how many sends that the stream missed were dealt with, and the digests of the latest. */
  unstored: z.object({ count: z.int(), latest: z.array(z.string()) }).optional(),
  /** Losses whose reports still waited in the holder's memory. The next holder reports them again. */
  unreported: z
    .array(z.object({ code: z.enum(['expired', 'outcome_unknown']), reason: z.string() }))
    .optional(),
});

export type CursorRecord = z.infer<typeof cursorSchema>;
export type Loss = NonNullable<CursorRecord['unreported']>[number];

/** How far one connection has come in a stream. Channels move at their own pace, so there can be gaps. */
export class Cursor {
  next: number;
  lastTime: number;
  private toReread: Range[];
  /** The sequences in the outbox, each with a running number. Neighbours by that number share a range. */
  private readonly open = new Map<number, number>();
  private ordinal = 0;

  constructor(private readonly start: CursorRecord) {
    this.next = start.next;
    this.lastTime = start.lastTime;
    this.toReread = start.pending.map(([first, last]) => [first, last]);
  }

  /** The sequence to read now. */
  get position(): number {
    return this.toReread[0]?.[0] ?? this.next;
  }

  /** Moves on to `sequence`, or the first that is wanted after it. Returns how many wanted ones it passed. */
  skipTo(sequence: number): number {
    let skipped = 0;
    for (let range = this.toReread[0]; range && range[0] < sequence; range = this.toReread[0]) {
      skipped += Math.min(range[1] + 1, sequence) - range[0];
      range[0] = sequence;
      if (range[1] >= sequence) break;
      this.toReread.shift();
      // What lies between two ranges was acknowledged, so no new range may span it.
      this.ordinal++;
    }
    skipped += Math.max(sequence - this.next, 0);
    this.next = Math.max(this.next, sequence);
    return skipped;
  }

  /** Moves past the message at `position`, which was stored at `time`. */
  pass(sequence: number, time: number): void {
    if (sequence >= this.next) this.lastTime = time;
    this.skipTo(sequence + 1);
  }

  /** Keeps the sequence pending until the function that it returns is called. */
  hold(sequence: number): () => void {
    const ordinal = this.ordinal++;
    this.open.set(sequence, ordinal);
    return () => {
      if (this.open.get(sequence) === ordinal) this.open.delete(sequence);
    };
  }

  /** From `sequence` on, the stream has other messages than it had. Returns how many unread ones went with them. */
  rewind(sequence: number): number {
    const count = (): number => this.toReread.reduce((sum, [first, last]) => sum + last + 1 - first, 0);
    const before = count();
    this.toReread = this.toReread
      .filter(([first]) => first < sequence)
      .map(([first, last]) => [first, Math.min(last, sequence - 1)]);
    for (const held of this.open.keys()) if (held >= sequence) this.open.delete(held);
    this.next = sequence;
    return before - count();
  }

  toRecord(): CursorRecord {
    const pending: Range[] = [];
    let previous = NaN;
    for (const [sequence, ordinal] of this.open) {
      const last = pending.at(-1);
      if (last && ordinal === previous + 1) last[1] = sequence;
      else pending.push([sequence, sequence]);
      previous = ordinal;
    }
    return {
      stream: this.start.stream,
      next: this.next,
      lastTime: this.lastTime,
      pending: [...pending, ...this.toReread],
    };
  }
}

/** Whether the send at `sequence` has had its receipt. */
export function isDone({ next, pending }: CursorRecord, sequence: number): boolean {
  return sequence < next && !pending.some(([first, last]) => first <= sequence && sequence <= last);
}
