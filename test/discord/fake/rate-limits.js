/** Fixed windows, as Discord counts them. While `enabled` is false nothing is ever exceeded. */
export class RateLimits {
  #windows = new Map();

  constructor(enabled) {
    this.enabled = enabled;
  }

  take(key, limit, windowMs) {
    if (!this.enabled) return { exceeded: false };
    const now = Date.now();
    if (!(this.#windows.get(key)?.endsAt > now)) this.#windows.set(key, { used: 0, endsAt: now + windowMs });
    const window = this.#windows.get(key);
    window.used++;
    const remaining = Math.max(limit - window.used, 0);
    return { exceeded: window.used > limit, limit, remaining, resetMs: window.endsAt - now };
  }
}
