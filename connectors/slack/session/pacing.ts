import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../../shared/errors.js';

/** Threads share their channel's pace. When many are waiting, the latest go back to the host's queue. */
const LONGEST_WAIT_MS = 5000;

/** Gives out the turns to post in each channel: a burst, then one for each interval. */
export class Pacer {
  /** For each channel, when its whole burst will be available again. */
  private readonly restedAt = new LRUCache<string, number>({ max: 1000 });

  constructor(private readonly pace: { burst: number; intervalMs: number }) {}

  /** Takes the next turn, and returns how long to wait for it. */
  reserve(channelId: string, now: number): number {
    const { burst, intervalMs } = this.pace;
    const restedAt = Math.max(this.restedAt.get(channelId) ?? now, now) + intervalMs;
    const waitMs = Math.max(restedAt - burst * intervalMs - now, 0);
    if (waitMs > Math.max(LONGEST_WAIT_MS, intervalMs)) {
      const message = `Too many threads of ${channelId} are waiting to post.`;
      throw new GatewayError('rate_limited', message, { retryAfterMs: Math.ceil(waitMs) });
    }
    this.restedAt.set(channelId, restedAt);
    return waitMs;
  }
}
