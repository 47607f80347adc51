const SAMPLES = 15;
const SAMPLE_EVERY_MS = 1000;
/** A time that is further ahead than this comes from a server whose clock is wrong. */
const AHEAD_MS = 5000;

/** The platform's time, judged from the times on live messages. History is asked for by that clock, not by ours. */
export class PlatformClock {
  /** How far the platform's clock is ahead of ours. */
  offset = 0;
  private readonly samples: number[] = [];
  private sampledAt = -Infinity;

  now(): number {
    return Date.now() + this.offset;
  }

  /** For the end of a gap, which had better be too late than too early. */
  latest(): number {
    return Date.now() + Math.max(this.offset, 0);
  }

  /** The upper quartile: many messages come late, and a few come from a linked server whose clock is ahead. */
  learn(time: number): void {
    const now = Date.now();
    if (Math.abs(now - this.sampledAt) < SAMPLE_EVERY_MS) return;
    this.sampledAt = now;
    if (this.samples.push(time - now) > SAMPLES) this.samples.shift();
    this.offset = this.samples.toSorted((a, b) => a - b)[Math.floor(this.samples.length * 0.75)] ?? 0;
  }

  /** A place in the future would hide all that is said until then. */
  notAhead(time: number): number {
    const now = this.now();
    return time > now + AHEAD_MS ? now : time;
  }
}
