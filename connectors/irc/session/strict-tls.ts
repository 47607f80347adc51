import type { IrcConfig } from '../config.js';
import type { Memory } from './memory.js';

/** How long we keep to the port that a plain link named, while no policy has been seen there. */
const UNCONFIRMED_MS = 60_000;

/** IRCv3's `sts`: a server tells a client on a plain link to come back with TLS, and then for how long. */
export class StrictTls {
  private durationMs: number | undefined;

  constructor(
    private readonly config: IrcConfig,
    private readonly memory: Memory,
  ) {}

  /** Whether the server may yet send us to another port. */
  get mayMove(): boolean {
    return this.config.sts && !this.config.ssl;
  }

  /** Takes a value such as `port=6697,duration=300`. Returns whether this link must be left. */
  onPolicy(policy: string): boolean {
    const valueOf = (key: string): number =>
      Number(new RegExp(`(?:^|,)${key}=(\\d+)(?:,|$)`).exec(policy)?.[1]);
    const [port, seconds] = [valueOf('port'), valueOf('duration')];
    if (seconds >= 0) this.durationMs = seconds * 1000;
    if (!this.mayMove || !(port >= 1 && port <= 65_535)) return false;
    this.memory.strictTls = { port, until: Date.now() + UNCONFIRMED_MS };
    return true;
  }

  /** A policy runs from the end of the connection. */
  close(): void {
    if (this.config.ssl && this.memory.strictTls && this.durationMs !== undefined)
      this.memory.strictTls.until = Date.now() + this.durationMs;
  }
}
