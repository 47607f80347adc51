import { Queue } from '../../../shared/queue.js';
import { type Pace, TokenBucket } from '../../../shared/token-bucket.js';

export type Priority = 'query' | 'command' | 'chat' | 'background';

interface Outlet<Item> {
  /** Returns false if the item was withdrawn, and so costs nothing. */
  release(item: Item): boolean;
  /** How many released items the server has not dealt with yet. */
  unconfirmed(): number;
}

/** How many queries may pass a waiting line, so that a stream of them cannot silence the bot. */
const MOST_OVERTAKES = 2;
/** How many lines of chat may pass background work, so that a full outbox cannot stop a catch-up. */
const MOST_CHAT_OVERTAKES = 4;

/**
 * Decides which line goes next, and when. The host hands over one line per channel at a time, so first come, first
 * served takes the channels in turn. A query cannot wait for a slow bucket: it borrows a token, which later lines
 * pay back. Background work leaves half of the burst for others.
 */
export class Pacer<Item> {
  private readonly queues: Record<Priority, Queue<Item>> = {
    query: new Queue(),
    command: new Queue(),
    chat: new Queue(),
    background: new Queue(),
  };
  private readonly bucket: TokenBucket | undefined;
  private readonly burst: number;
  private overtakes = 0;
  private chatOvertakes = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    pace: Pace | false,
    private readonly outlet: Outlet<Item>,
  ) {
    this.bucket = pace ? new TokenBucket(pace) : undefined;
    this.burst = pace ? pace.burst : Infinity;
  }

  add(item: Item, priority: Priority): void {
    if (this.bucket) {
      this.queues[priority].push(item);
      this.resume();
    } else this.outlet.release(item);
  }

  /** Counts what the server charges beyond the items themselves. */
  charge(lines: number): void {
    this.bucket?.take(performance.now(), lines);
  }

  /** Whether a query could still go at once after so many lines. */
  canSpare(lines: number): boolean {
    return (this.bucket?.tokens(performance.now()) ?? Infinity) - lines >= this.lowestForQuery;
  }

  /** Call it when fewer items are unconfirmed. */
  resume(): void {
    const { bucket, burst, queues } = this;
    if (!bucket) return;
    clearTimeout(this.timer);
    for (let next = this.nextInTurn(); next; next = this.nextInTurn()) {
      const isUrgent = queues.query.length > 0;
      // A server that reads more slowly than we write would end the connection once enough had piled up.
      if (this.outlet.unconfirmed() >= (isUrgent ? 2 * burst : burst)) return;
      // A line whose turn has come borrows too, or the query behind it would wait until all was paid back.
      const usual = next === 'background' && queues.chat.length === 0 ? Math.ceil(burst / 2) : 1;
      const waitMs = bucket.waitMs(performance.now(), isUrgent ? this.lowestForQuery : usual);
      // The allowance is for rounding.
      if (waitMs > 0.001) {
        this.timer = setTimeout(() => this.resume(), Math.ceil(waitMs));
        return;
      }
      this.countOvertake(next);
      if (this.outlet.release(queues[next].shift() as Item)) this.charge(1);
    }
  }

  /** Returns what was still waiting. */
  clear(): Item[] {
    clearTimeout(this.timer);
    return Object.values(this.queues).flatMap((queue) => queue.takeAll());
  }

  private get lowestForQuery(): number {
    return 1 - Math.max(this.burst, MOST_OVERTAKES);
  }

  private nextInTurn(): Priority | undefined {
    const { query, command, chat, background } = this.queues;
    const isOthersTurn = this.overtakes >= MOST_OVERTAKES && command.length + chat.length > 0;
    if (query.length > 0 && !isOthersTurn) return 'query';
    if (command.length > 0) return 'command';
    if (background.length > 0 && (chat.length === 0 || this.chatOvertakes >= MOST_CHAT_OVERTAKES))
      return 'background';
    return chat.length > 0 ? 'chat' : undefined;
  }

  private countOvertake(released: Priority): void {
    const { command, chat, background } = this.queues;
    this.overtakes = released === 'query' && command.length + chat.length > 0 ? this.overtakes + 1 : 0;
    if (released === 'background') this.chatOvertakes = 0;
    else if (released === 'chat' && background.length > 0) this.chatOvertakes++;
  }
}
