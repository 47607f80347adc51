import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Msg } from 'nats';
import { QUEUE_LIMITS } from './limits.js';

const REMEMBERED = { maxSize: 50_000, sizeCalculation: (): number => 1, ttl: QUEUE_LIMITS.ageMs };

/** For listening over several links to NATS at once, each of which may bring the same publish. */
export class FirstCopies {
  /** For each publish, how often each way in has brought it. Modules may well say the same thing twice. */
  private readonly counts = new LRUCache<string, number[]>(REMEMBERED);

  /** `way` is a small number that stands for the link. */
  isFirst({ subject, reply = '', data }: Msg, way: number): boolean {
    const key = createHash('sha256').update(`${subject} ${reply} `).update(data).digest('base64');
    const counts = this.counts.get(key) ?? [];
    const most = counts.reduce((a, b) => Math.max(a, b), 0);
    counts[way] = (counts[way] ?? 0) + 1;
    this.counts.set(key, counts);
    return counts[way] > most;
  }
}
