export const BUCKET_MS = 3000;
export const BUCKETS = 40;

export interface Bucket {
  incoming: number;
  outgoing: number;
}

/** The messages of one connection that this page has seen lately. */
export class Traffic {
  private readonly buckets = new Map<number, Bucket>();

  count(direction: keyof Bucket): void {
    const now = Math.floor(Date.now() / BUCKET_MS);
    let bucket = this.buckets.get(now);
    if (!bucket) {
      for (const at of this.buckets.keys()) if (at <= now - BUCKETS) this.buckets.delete(at);
      this.buckets.set(now, (bucket = { incoming: 0, outgoing: 0 }));
    }
    bucket[direction]++;
  }

  /** Oldest first. */
  recent(): Bucket[] {
    const first = Math.floor(Date.now() / BUCKET_MS) - BUCKETS + 1;
    return Array.from(
      { length: BUCKETS },
      (_, index) => this.buckets.get(first + index) ?? { incoming: 0, outgoing: 0 },
    );
  }
}
