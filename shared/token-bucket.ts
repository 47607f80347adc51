export interface Pace {
  burst: number;
  /** One token comes back in this time. */
  intervalMs: number;
}

/** A burst, then a steady rate. Every `now` is on the clock of `performance.now()`. */
export class TokenBucket {
  /** When the whole burst will be there again. */
  private fullAt = -Infinity;

  constructor(private readonly pace: Pace) {}

  /** How many there are. Below zero, some were borrowed. */
  tokens(now: number): number {
    return this.pace.burst - Math.max(this.fullAt - now, 0) / this.pace.intervalMs;
  }

  /** How long until there are `needed`. More than the cost leaves a reserve for others, and less borrows. */
  waitMs(now: number, needed = 1): number {
    return Math.max((needed - this.tokens(now)) * this.pace.intervalMs, 0);
  }

  /** Takes them even if they are not there, and later callers wait the longer for it. */
  take(now: number, cost = 1): void {
    this.fullAt = Math.max(this.fullAt, now) + cost * this.pace.intervalMs;
  }
}
