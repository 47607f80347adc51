import { LRUCache } from 'lru-cache';

/** What has been published. It outlives a connection, because Slack redelivers on the next one. */
export class SeenEvents {
  // Slack sends at most 30,000 events an hour, and its last retry comes after about six minutes.
  private readonly keys = new LRUCache<string, true>({ maxSize: 50_000, sizeCalculation: () => 1 });

  isFirst(key: string): boolean {
    if (this.keys.has(key)) return false;
    this.keys.set(key, true);
    return true;
  }
}
