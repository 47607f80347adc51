import { setImmediate } from 'node:timers/promises';

/**
 * Lets callers share a request without ever sharing a stale answer: each caller gets the result of a request
 * that began after it asked. Per key, one request runs and one waits. `request` must settle in bounded time.
 */
export class FreshRequests<Result> {
  private readonly waiting = new Map<string, Promise<Result>>();
  private readonly latest = new Map<string, Promise<unknown>>();

  get(key: string, request: () => Promise<Result>): Promise<Result> {
    const shared = this.waiting.get(key);
    if (shared) return shared;

    // With nothing running, yield once, so that queries which arrived in one read go out as one request.
    const result = (this.latest.get(key) ?? setImmediate()).then(() => {
      this.waiting.delete(key);
      return request();
    });
    const forget = (): void => {
      if (this.latest.get(key) === settled) this.latest.delete(key);
    };
    const settled = result.then(forget, forget);
    this.waiting.set(key, result);
    this.latest.set(key, settled);
    return result;
  }
}
