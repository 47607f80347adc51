import { LRUCache } from 'lru-cache';

/** Slack's published calls a minute, for the methods that we call in bulk. */
const PER_MINUTE: Record<string, number> = {
  'conversations.history': 50,
  'conversations.list': 20,
  'conversations.members': 100,
  'conversations.replies': 50,
  'users.conversations': 50,
  'users.info': 100,
  'users.list': 20,
};

/** Slack counts a call when it arrives, which is a little after we do. */
const MARGIN = 1.02;

/**
 * What has been used of Slack's rate limits. Work that can wait keeps to a `share` of a limit, which leaves the
 * rest for whoever cannot.
 */
export class CallLimits {
  private readonly heldUntil = new LRUCache<string, number>({ max: 1000 });
  private readonly callTimes = new Map<string, number[]>();
  private readonly windowMs: number;

  constructor(minuteMs: number) {
    this.windowMs = minuteMs * MARGIN;
  }

  /** Slack has answered 429. */
  hold(limit: string, ms: number): void {
    this.heldUntil.set(limit, performance.now() + ms);
  }

  heldMs(limit: string): number {
    const until = this.heldUntil.get(limit);
    return until === undefined ? 0 : Math.max(until - performance.now(), 0);
  }

  count(method: string): void {
    if (method in PER_MINUTE) this.recentCalls(method).push(performance.now());
  }

  /** How many calls may be made now. */
  room(method: string, share: number): number {
    if (this.heldMs(method) > 0) return 0;
    return Math.max(allowance(method, share) - this.recentCalls(method).length, 0);
  }

  /** How long until there is room for one. */
  waitMs(method: string, share: number): number {
    const inTheWay = this.recentCalls(method).at(-allowance(method, share));
    const fullMs = inTheWay === undefined ? 0 : inTheWay + this.windowMs - performance.now();
    return Math.ceil(Math.max(fullMs, this.heldMs(method)));
  }

  private recentCalls(method: string): number[] {
    const start = performance.now() - this.windowMs;
    const times = (this.callTimes.get(method) ?? []).filter((time) => time > start);
    this.callTimes.set(method, times);
    return times;
  }
}

function allowance(method: string, share: number): number {
  return Math.floor((PER_MINUTE[method] ?? Infinity) * share);
}
