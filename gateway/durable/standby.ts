import { QUEUE_LIMITS } from '../bus/limits.js';
import type { Repeats } from '../outgoing/repeats.js';
import type { Send } from '../outgoing/send.js';
import { channelOf, type Copies, type Copy } from './copies.js';
import { type CursorRecord, isDone } from './cursor.js';
import type { Missed } from './missed.js';

const WATCH_MS = 5000;

/** What a replica remembers of the sends that it leaves to the holder, in case the holder dies with them. */
export class Standby {
  /** The stored sends whose senders may wait on a NATS request, by sequence. */
  private readonly requests = new Map<number, Send>();
  /** How many of the digests in the holder's cursor we have seen. */
  private digestsSeen: number | undefined;
  private comparedAt = -Infinity;

  constructor(
    private readonly missed: Missed,
    private readonly heard: Copies,
    private readonly repeats: Pick<Repeats, 'noteElsewhere'>,
    private readonly maxAgeMs: number,
  ) {}

  /** Whether it is time to read the holder's cursor again. */
  get isDue(): boolean {
    return this.missed.size > 0 || performance.now() - this.comparedAt > WATCH_MS;
  }

  /** `isHeard` is false while its heard copy, with any reply subject, may yet come. */
  leave(send: Send, sequence: number, isHeard: boolean): void {
    this.repeats.noteElsewhere(send.id);
    this.missed.follow(send, sequence);
    if ((isHeard && !send.natsReply) || this.requests.size >= QUEUE_LIMITS.messages) return;
    send.takePayload();
    this.requests.set(sequence, send);
  }

  replyFor(sequence: number): string | undefined {
    return this.requests.get(sequence)?.natsReply;
  }

  forgetRequests(): void {
    this.requests.clear();
  }

  /** The digests up to this count were our own. */
  startAfter(count: number): void {
    this.digestsSeen = count;
  }

  /**
   * Forgets what the holder has dealt with. Returns the missed sends that it has passed over: it did not hear those,
   * and they can no longer go out in order, or in time.
   */
  compare(record: CursorRecord): Copy[] {
    const { missed } = this;
    this.comparedAt = performance.now();
    for (const sequence of this.requests.keys()) if (isDone(record, sequence)) this.requests.delete(sequence);
    return [
      ...this.strikeOff(this.newDigests(record)),
      ...missed.takeOvertaken((sequence) => isDone(record, sequence)),
      ...missed.takeHeardBefore(this.comparedAt - this.maxAgeMs - WATCH_MS),
    ];
  }

  private newDigests({ unstored = { count: 0, latest: [] } }: CursorRecord): string[] {
    const { count, latest } = unstored;
    const seen = this.digestsSeen ?? count;
    this.digestsSeen = count;
    // The count starts again when the bucket has lost the cursor.
    return latest.slice(Math.max(latest.length - (count < seen ? count : count - seen), 0));
  }

  /** Removes one copy for each digest, and returns the missed ones that came before it in its channel. */
  private strikeOff(digests: string[]): Copy[] {
    const left = new Map<string, number>();
    for (const digest of digests) left.set(digest, (left.get(digest) ?? 0) + 1);
    const passedOver: Copy[] = [];
    const earlier = new Map<string, Copy[]>();
    for (const copy of digests.length > 0 ? [...this.missed, ...this.heard] : []) {
      const count = left.get(copy.digest) ?? 0;
      const sameChannel = earlier.get(channelOf(copy.send)) ?? [];
      earlier.set(channelOf(copy.send), sameChannel);
      if (count === 0) sameChannel.push(copy);
      else {
        left.set(copy.digest, count - 1);
        // Its receipt was the holder's to give.
        copy.send.outcome = [];
        if (!this.missed.remove(copy)) this.heard.remove(copy);
        passedOver.push(...sameChannel.splice(0));
      }
    }
    return passedOver.filter((copy) => this.missed.remove(copy));
  }
}
