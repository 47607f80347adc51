import { QUEUE_LIMITS } from '../bus/limits.js';
import type { Send } from '../outgoing/send.js';
import { channelOf, type Copy } from './copies.js';

interface Spot {
  /** It goes out before the stored send with this sequence. */
  before: number;
  /** The first stored send to the same channel that came after it. */
  followedBy?: number;
}

/**
 * Sends that were heard, and that the stream missed, each with its spot among the stored ones. The holder sends them
 * from memory. A standby keeps them until the holder's cursor shows what became of them.
 */
export class Missed {
  private readonly spots = new Map<Copy, Spot>();
  /** By channel, those that have no `followedBy` yet. */
  private readonly unfollowed = new Map<string, Spot[]>();
  private bytes = 0;

  get size(): number {
    return this.spots.size;
  }

  [Symbol.iterator](): Iterator<Copy> {
    return this.spots.keys();
  }

  /** Returns the oldest, if there is no longer room for them. */
  add(copy: Copy, before: number): Copy[] {
    const spot = { before };
    const channel = channelOf(copy.send);
    this.spots.set(copy, spot);
    this.bytes += copy.bytes;
    const others = this.unfollowed.get(channel);
    if (others) others.push(spot);
    else this.unfollowed.set(channel, [spot]);
    return this.takeWhile(() => this.size > QUEUE_LIMITS.messages || this.bytes > QUEUE_LIMITS.bytes);
  }

  remove(copy: Copy): boolean {
    if (!this.spots.delete(copy)) return false;
    this.bytes -= copy.bytes;
    if (this.size === 0) this.unfollowed.clear();
    return true;
  }

  /** Call it for each stored send, in order. */
  follow(send: Send, sequence: number): void {
    if (this.size === 0) return;
    for (const spot of this.unfollowed.get(channelOf(send)) ?? []) spot.followedBy = sequence;
    this.unfollowed.delete(channelOf(send));
  }

  takeDue(sequence: number): Copy[] {
    return this.takeWhile((_, { before }) => before <= sequence);
  }

  takeHeardBefore(time: number): Copy[] {
    return this.takeWhile(({ send }) => send.receivedAt < time);
  }

  /** For a stream that was made anew, in which the old sequences mean nothing. */
  moveToFront(): void {
    for (const spot of this.spots.values()) Object.assign(spot, { before: 0, followedBy: undefined });
  }

  /** Takes those that can no longer go out in order, since a later send to their channel has. */
  takeOvertaken(isSent: (sequence: number) => boolean): Copy[] {
    return [...this.spots]
      .filter(([copy, { followedBy }]) => followedBy !== undefined && isSent(followedBy) && this.remove(copy))
      .map(([copy]) => copy);
  }

  private takeWhile(test: (copy: Copy, spot: Spot) => boolean): Copy[] {
    const taken: Copy[] = [];
    for (const [copy, spot] of this.spots) {
      if (!test(copy, spot)) break;
      this.remove(copy);
      taken.push(copy);
    }
    return taken;
  }
}
