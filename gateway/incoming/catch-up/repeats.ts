import { createHash } from 'node:crypto';
import type { IncomingMessage } from '../../../shared/connector.js';

const GENERATION = 20_000;

/** Gives each of a channel's messages a key that is the same live and in history. Give it them in order. */
export class Keys {
  private time: string | undefined;
  private counts: Map<string, number> | undefined;

  /** Nothing for a message with neither an id nor a time. */
  next({ messageId, time, nick, text }: IncomingMessage): string | undefined {
    if (messageId !== undefined || time === undefined) return messageId;
    if (time !== this.time || !this.counts) this.counts = new Map();
    this.time = time;
    // Someone may say the same thing twice within one tick of the server's clock.
    const words = createHash('sha256').update(`${time} ${nick} ${text}`).digest('base64url');
    const count = (this.counts.get(words) ?? 0) + 1;
    this.counts.set(words, count);
    return `${words} ${count}`;
  }
}

/** The latest 20,000 to 40,000 messages that have been dealt with. */
export class Seen {
  private newer = new Set<string>();
  private older = new Set<string>();

  has(channel: string, key: string | undefined): boolean {
    if (key === undefined) return false;
    const entry = `${channel} ${key}`;
    return this.newer.has(entry) || this.older.has(entry);
  }

  add(channel: string, key: string | undefined): void {
    if (key === undefined) return;
    if (this.newer.size >= GENERATION) [this.older, this.newer] = [this.newer, new Set()];
    this.newer.add(`${channel} ${key}`);
  }
}
