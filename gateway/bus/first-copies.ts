import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Msg } from 'nats';
import { QUEUE_LIMITS } from './limits.js';

/** Time for a subscription to become known in the cluster, or for a message to cross it. */
export const SPREAD_MS = 150;
/** The way of the link over which we also publish, and read streams. */
export const MAIN_LINK = 0;
const REMEMBERED = { maxSize: 50_000, sizeCalculation: (): number => 1, ttl: QUEUE_LIMITS.ageMs };

/** Calls `deliver`, now or later, unless another link has brought the same publish. */
export type Merge = (message: Msg, deliver: (message: Msg) => void) => void;

/**
 * For listening over several links to NATS at once, each of which may bring the same publish. A `way` is a small number
 * that stands for a link.
 */
export class FirstCopies {
  /** For each publish, how often each way in has brought it. Modules may well say the same thing twice. */
  private readonly counts = new LRUCache<string, number[]>(REMEMBERED);
  private readonly held = new Map<number, { copies: Parameters<Merge>[]; waiting: (() => void)[] }>();

  from(way: number): Merge {
    return (message, deliver) => {
      const held = this.held.get(way);
      if (held) held.copies.push([message, deliver]);
      else if (this.isFirst(message, way)) deliver(message);
    };
  }

  /** For a link that begins to listen. Its first messages could pass earlier ones that a slower link has yet to bring. */
  hold(way: number): void {
    if (!this.held.has(way)) this.held.set(way, { copies: [], waiting: [] });
  }

  release(way: number): void {
    const { copies = [], waiting = [] } = this.held.get(way) ?? {};
    this.held.delete(way);
    for (const [message, deliver] of copies) if (this.isFirst(message, way)) deliver(message);
    for (const resume of waiting) resume();
  }

  /** Resolves when what is held now has been passed on, and the main link has let the others lead. */
  async passedOn(): Promise<void> {
    const holds = [...this.held].filter(([way, { copies }]) => way === MAIN_LINK || copies.length > 0);
    await Promise.all(holds.map(([, { waiting }]) => new Promise<void>((resume) => waiting.push(resume))));
  }

  private isFirst({ subject, reply = '', data }: Msg, way: number): boolean {
    const key = createHash('sha256').update(`${subject} ${reply} `).update(data).digest('base64');
    const counts = this.counts.get(key) ?? [];
    const most = counts.reduce((a, b) => Math.max(a, b), 0);
    counts[way] = (counts[way] ?? 0) + 1;
    this.counts.set(key, counts);
    return counts[way] > most;
  }
}
