import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../../shared/errors.js';
import { type Pace, TokenBucket } from '../../../shared/token-bucket.js';

/** Threads share their channel's pace. When many are waiting, the latest go back to the host's queue. */
const LONGEST_WAIT_MS = 5000;

/** Gives out the turns to post in each channel: a burst, then one for each interval. */
export class Pacer {
  private readonly buckets = new LRUCache<string, TokenBucket>({ max: 1000 });

  constructor(private readonly pace: Pace) {}

  /** Takes the next turn, and returns how long to wait for it. */
  reserve(channelId: string, now: number): number {
    const bucket = this.buckets.get(channelId) ?? new TokenBucket(this.pace);
    const waitMs = bucket.waitMs(now);
    if (waitMs > Math.max(LONGEST_WAIT_MS, this.pace.intervalMs)) {
      const message = `Too many threads of ${channelId} are waiting to post.`;
      throw new GatewayError('rate_limited', message, { retryAfterMs: Math.ceil(waitMs) });
    }
    bucket.take(now);
    this.buckets.set(channelId, bucket);
    return waitMs;
  }
}
