import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { Queue } from '../../shared/queue.js';
import { QUEUE_LIMITS } from '../limits.js';
import type { Sender } from '../outgoing/receipts.js';
import type { Send } from '../outgoing/send.js';

interface Witness {
  send: Send;
  fingerprint: string;
  heardAt: number;
}

export interface Match {
  /** Heard before this one, and not in the stream before it: to be sent first. */
  missed: Send[];
  witness: Send | undefined;
}

export const REMEMBERED = { maxSize: 50_000, sizeCalculation: (): number => 1, ttl: QUEUE_LIMITS.ageMs };

export function fingerprintOf({ subject, data }: { subject: string; data: Uint8Array }): string {
  return createHash('sha256').update(`${subject} `).update(data).digest('base64');
}

/**
 * Modules publish without waiting for JetStream, and a stream stores nothing while it elects a leader. So each
 * send is also heard on core NATS, and kept here until the stream shows it. One that it never shows is sent from
 * memory. The core copy is also the only one that has the reply subject of a NATS request.
 */
export class Witnesses {
  private readonly waiting = new Queue<Witness>();
  private readonly counts = new Map<string, number>();
  private bytes = 0;
  private readonly readFirst = new LRUCache<string, Sender[]>(REMEMBERED);
  private readonly sentFromMemory = new LRUCache<string, number>(REMEMBERED);

  constructor(private readonly onOverflow: () => void) {}

  get length(): number {
    return this.waiting.length;
  }

  hear(send: Send, now: number): void {
    const fingerprint = fingerprintOf(send);
    const sender = this.readFirst.get(fingerprint)?.shift();
    if (sender) {
      sender.natsReply = send.natsReply;
      return;
    }
    this.waiting.push({ send, fingerprint, heardAt: now });
    this.counts.set(fingerprint, (this.counts.get(fingerprint) ?? 0) + 1);
    this.bytes += send.data.length;
    while (this.waiting.length > QUEUE_LIMITS.messages || this.bytes > QUEUE_LIMITS.bytes) {
      this.takeOldest();
      this.onOverflow();
    }
  }

  /** For a message from the stream. Returns nothing if it has already been sent from memory. */
  match(fingerprint: string): Match | undefined {
    const sent = this.sentFromMemory.get(fingerprint) ?? 0;
    if (sent > 0) {
      this.sentFromMemory.set(fingerprint, sent - 1);
      return undefined;
    }
    if (!this.counts.has(fingerprint)) return { missed: [], witness: undefined };
    const missed = this.takeMissed((witness) => witness.fingerprint !== fingerprint);
    return { missed, witness: this.takeOldest()?.send };
  }

  /** The stream was quicker than the core copy, which must not be taken for another message when it comes. */
  expect(fingerprint: string, sender: Sender): void {
    const senders = this.readFirst.get(fingerprint) ?? [];
    senders.push(sender);
    this.readFirst.set(fingerprint, senders);
  }

  /** Call it when the stream has been read to its end. */
  takeHeardBefore(time: number): Send[] {
    return this.takeMissed(({ heardAt }) => heardAt < time);
  }

  private takeMissed(isMissed: (witness: Witness) => boolean): Send[] {
    const missed: Send[] = [];
    for (let oldest = this.waiting.first; oldest && isMissed(oldest); oldest = this.waiting.first) {
      this.takeOldest();
      this.sentFromMemory.set(oldest.fingerprint, (this.sentFromMemory.get(oldest.fingerprint) ?? 0) + 1);
      missed.push(oldest.send);
    }
    return missed;
  }

  private takeOldest(): Witness | undefined {
    const oldest = this.waiting.shift();
    if (!oldest) return undefined;
    const count = this.counts.get(oldest.fingerprint) ?? 0;
    if (count > 1) this.counts.set(oldest.fingerprint, count - 1);
    else this.counts.delete(oldest.fingerprint);
    this.bytes -= oldest.send.data.length;
    return oldest;
  }
}
