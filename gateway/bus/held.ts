import { Queue } from '../../shared/queue.js';
import type { QueueLimits } from './limits.js';

/** Keeps the newest messages within the limits, and says how many it had to drop. */
export class Held<Message extends { data: Uint8Array }> {
  private readonly queue = new Queue<{ message: Message; since: number }>();
  private bytes = 0;

  constructor(
    private readonly limits: QueueLimits,
    private readonly onDrop: (message: Message) => void,
  ) {}

  get length(): number {
    return this.queue.length;
  }

  add(message: Message, now: number): void {
    this.queue.push({ message, since: now });
    this.bytes += message.data.length;
    while (this.queue.length > this.limits.messages || this.bytes > this.limits.bytes) this.dropOldest();
  }

  expire(now: number): void {
    while (this.queue.first && now - this.queue.first.since > this.limits.ageMs) this.dropOldest();
  }

  takeAll(): Message[] {
    this.bytes = 0;
    return this.queue.takeAll().map(({ message }) => message);
  }

  private dropOldest(): void {
    const oldest = this.queue.shift();
    if (!oldest) return;
    this.bytes -= oldest.message.data.length;
    this.onDrop(oldest.message);
  }
}
