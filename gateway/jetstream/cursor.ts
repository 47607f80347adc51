import * as z from 'zod';

type Range = [first: number, last: number];

export const cursorSchema = z.object({
  stream: z.string(),
  /** The first sequence that has never been read. */
  next: z.int().positive(),
  /** Read before, and not acknowledged. A range may also span other connections' messages. */
  pending: z.array(z.tuple([z.int(), z.int()])),
});

export type CursorRecord = z.infer<typeof cursorSchema>;

/** How far one connection has come in a stream. Channels move at their own pace, so there can be gaps. */
export class Cursor {
  private next: number;
  private readonly toReread: Range[];
  /** The sequences in the outbox, each with a running number. Neighbours by that number share a range. */
  private readonly open = new Map<number, number>();
  private ordinal = 0;

  constructor(private readonly start: CursorRecord) {
    this.next = start.next;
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

  hold(sequence: number): void {
    this.open.set(sequence, this.ordinal++);
  }

  acknowledge(sequence: number): void {
    this.open.delete(sequence);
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
    return { stream: this.start.stream, next: this.next, pending: [...pending, ...this.toReread] };
  }
}
