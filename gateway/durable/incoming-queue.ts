import { pause } from '../../shared/deadline.js';
import { Queue } from '../../shared/queue.js';
import { isUnheard } from '../bus/api-errors.js';
import { QUEUE_LIMITS } from '../bus/limits.js';
import type { Trouble } from '../bus/trouble.js';
import type { AcknowledgedChat, ChatToStore, Lost, Outcome } from '../incoming/handover.js';
import type { IncomingStream } from './incoming-stream.js';

interface Waiting {
  chat: ChatToStore;
  since: number;
  /** The events that came after it in its channel. */
  afterwards: (() => void)[];
}

interface Terms {
  /** We hold the connection, and the router has had its time to subscribe again. */
  mayPublish: () => boolean;
  gap: (lost: Lost) => void;
  trouble: Trouble;
}

const LOOK_AGAIN_MS = 50;
const RETRY_MS = 250;

/** Incoming chat that JetStream has yet to acknowledge. A channel has one message in flight, which keeps its order. */
export class IncomingQueue implements AcknowledgedChat {
  length = 0;
  private bytes = 0;
  private eventCount = 0;
  private readonly channels = new Map<string, { queue: Queue<Waiting>; last: Waiting }>();
  private readonly lost = new Map<string, Lost>();

  constructor(
    private readonly stream: IncomingStream,
    private readonly terms: Terms,
  ) {}

  publish(chat: ChatToStore): void {
    if (this.length >= QUEUE_LIMITS.messages || this.bytes + chat.data.length > QUEUE_LIMITS.bytes) {
      this.settle(chat, 'nats_away');
      return;
    }
    const last = { chat, since: performance.now(), afterwards: [] };
    const queue = this.channels.get(chat.channel)?.queue ?? new Queue();
    this.channels.set(chat.channel, { queue, last });
    this.length++;
    this.bytes += chat.data.length;
    queue.push(last);
    if (queue.length === 1) void this.drain(chat.channel, queue);
  }

  after(channel: string, work: () => void): void {
    const last = this.channels.get(channel)?.last;
    if (last && this.eventCount < QUEUE_LIMITS.messages) {
      last.afterwards.push(work);
      this.eventCount++;
    } else work();
  }

  /** Reports what has been lost since the last call, as one gap for each channel. */
  reportLosses(): void {
    for (const lost of this.lost.values()) this.terms.gap(lost);
    this.lost.clear();
  }

  /** Gives up all that waits. It is no gap if the next holder will read it from history. */
  clear(outcome: Outcome, isGap: boolean): void {
    for (const { queue } of this.channels.values()) {
      for (const { chat } of queue.takeAll()) {
        if (isGap) this.settle(chat, outcome);
        else chat.onOutcome(outcome);
      }
    }
    this.channels.clear();
    this.length = this.bytes = this.eventCount = 0;
    this.reportLosses();
  }

  private async drain(channel: string, queue: Queue<Waiting>): Promise<void> {
    for (let first = queue.first; first; first = queue.first) {
      const waiting = first;
      const outcome = await this.store(waiting, () => queue.first === waiting);
      if (queue.first !== waiting) return;
      queue.shift();
      if (queue.length === 0) this.channels.delete(channel);
      this.length--;
      this.bytes -= waiting.chat.data.length;
      this.eventCount -= waiting.afterwards.length;
      this.settle(waiting.chat, outcome);
      for (const work of waiting.afterwards) work();
    }
  }

  private async store({ chat, since }: Waiting, isWanted: () => boolean): Promise<Outcome> {
    const { stream, terms } = this;
    /** The stream that may have stored it without our hearing so. */
    let unansweredBy: string | undefined;
    while (isWanted() && performance.now() - since < QUEUE_LIMITS.ageMs) {
      if (!terms.mayPublish()) {
        await pause(LOOK_AGAIN_MS);
        continue;
      }
      let askedOf: string | undefined;
      try {
        if (!stream.isOpen) {
          await stream.open();
          continue;
        }
        // A new stream would not know it for a repeat, and a command must not run twice.
        if (unansweredBy !== undefined && unansweredBy !== stream.id) return 'unconfirmed';
        askedOf = stream.id;
        const isRepeat = await stream.publish(chat.subject, chat.data, chat.id);
        terms.trouble.over();
        if (!isRepeat) return 'published';
        // A server that dies between storing a message and passing it on leaves no trace of which it did.
        return unansweredBy === undefined ? 'repeat' : 'unconfirmed';
      } catch (error) {
        if (!isUnheard(error)) unansweredBy ??= askedOf;
        terms.trouble.met(error);
        await pause(RETRY_MS);
      }
    }
    return 'nats_away';
  }

  private settle(chat: ChatToStore, outcome: Outcome): void {
    if (outcome !== 'published' && outcome !== 'repeat') {
      const { channel, time } = chat;
      const { from = time, to = time } = this.lost.get(channel) ?? {};
      this.lost.set(channel, {
        channel,
        from: Math.min(from, time),
        to: Math.max(to, time),
        reason: 'failed',
      });
    }
    chat.onOutcome(outcome);
  }
}
