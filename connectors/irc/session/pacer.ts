import { Queue } from '../../../shared/queue.js';
import type { IrcConfig } from '../config.js';

export type Priority = 'query' | 'command' | 'chat';

interface PacerOwner<Item> {
  /** Returns false if the item was withdrawn, and so costs nothing. */
  release(item: Item): boolean;
  /** How many released items the server has not dealt with yet. */
  unconfirmed(): number;
}

/** How many queries may pass a waiting line, so that a stream of them cannot silence the bot. */
const MOST_OVERTAKES = 2;

/**
 * A token bucket. The host hands over one line per channel at a time, so first come, first served takes the
 * channels in turn. A query cannot wait for a slow bucket: it borrows a token, which later lines pay back.
 */
export class Pacer<Item> {
  private readonly queues = { query: new Queue<Item>(), command: new Queue<Item>(), chat: new Queue<Item>() };
  private tokens: number;
  private filledAt = performance.now();
  private overtakes = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly pace: IrcConfig['floodControl'],
    private readonly owner: PacerOwner<Item>,
  ) {
    this.tokens = pace ? pace.burst : 0;
  }

  add(item: Item, priority: Priority): void {
    if (!this.pace) {
      this.owner.release(item);
      return;
    }
    this.queues[priority].push(item);
    this.drain(this.pace);
  }

  /** Call it when fewer items are unconfirmed. */
  resume(): void {
    if (this.pace) this.drain(this.pace);
  }

  /** Returns what was still waiting. */
  clear(): Item[] {
    clearTimeout(this.timer);
    return Object.values(this.queues).flatMap((queue) => queue.takeAll());
  }

  private drain(pace: { burst: number; intervalMs: number }): void {
    const { query, command, chat } = this.queues;
    const now = performance.now();
    this.tokens = Math.min(pace.burst, this.tokens + (now - this.filledAt) / pace.intervalMs);
    this.filledAt = now;
    clearTimeout(this.timer);

    while (query.length + command.length + chat.length > 0) {
      const ordinary = command.length > 0 ? command : chat;
      if (ordinary.length === 0) this.overtakes = 0;
      const isUrgent = query.length > 0;
      // A server that reads more slowly than we write would end the connection once enough had piled up.
      if (!isUrgent && this.owner.unconfirmed() >= pace.burst) return;
      // A line whose turn has come borrows too, or the query behind it would wait until all was paid back.
      const needed = isUrgent ? 1 - Math.max(pace.burst, MOST_OVERTAKES) : 1;
      if (this.tokens < needed) {
        this.timer = setTimeout(() => this.drain(pace), Math.ceil((needed - this.tokens) * pace.intervalMs));
        return;
      }
      const isQuery = isUrgent && this.overtakes < MOST_OVERTAKES;
      this.overtakes = isQuery ? this.overtakes + 1 : 0;
      if (this.owner.release((isQuery ? query : ordinary).shift() as Item)) this.tokens--;
    }
  }
}
