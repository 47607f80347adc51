const POST_BURST = 5;
const POST_INTERVAL_MS = 1000;

/** A tier's calls a minute for each method; in each channel, a short burst of posts and then one a second. */
export class RateLimits {
  #callTimes = new Map();
  #postCredit = new Map();
  #minuteMs;

  constructor(minuteMs) {
    this.#minuteMs = minuteMs;
  }

  /** Counts a call and returns 0, or returns the seconds to wait. */
  retryAfter(method, perMinute, args) {
    const now = performance.now();
    if (method === 'chat.postMessage') return this.#takePost(args.channel, now);
    return perMinute ? this.#takeCall(method, perMinute, now) : 0;
  }

  #takePost(channel, now) {
    const last = this.#postCredit.get(channel) ?? { credit: POST_BURST, at: now };
    const credit = Math.min(last.credit + (now - last.at) / POST_INTERVAL_MS, POST_BURST);
    if (credit < 1) return 1;
    this.#postCredit.set(channel, { credit: credit - 1, at: now });
    return 0;
  }

  #takeCall(method, perMinute, now) {
    const times = (this.#callTimes.get(method) ?? []).filter((time) => time > now - this.#minuteMs);
    this.#callTimes.set(method, times);
    if (times.length >= perMinute) return Math.ceil((times[0] + this.#minuteMs - now) / 1000);
    times.push(now);
    return 0;
  }
}
