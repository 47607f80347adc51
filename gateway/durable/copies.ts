import { createHash } from 'node:crypto';
import type { Send } from '../outgoing/send.js';

/** What makes two publishes alike. */
export type Content = Pick<Send, 'subject' | 'data'>;

/** One copy of a send: the one from core NATS, or the one from the stream. */
export class Copy {
  readonly subject: string;
  readonly bytes: number;
  older: Copy | undefined;
  newer: Copy | undefined;
  list: Copies | undefined;
  private data: Uint8Array | undefined;
  private knownFingerprint: string | undefined;

  constructor(
    readonly send: Send,
    /** On the clock of `performance.now()`. */
    public at: number,
  ) {
    this.subject = send.subject;
    this.data = send.data;
    this.bytes = send.data.length;
  }

  /** The bytes are let go once it has been worked out. */
  get fingerprint(): string {
    this.knownFingerprint ??= fingerprintOf({ subject: this.subject, data: this.data ?? new Uint8Array() });
    this.data = undefined;
    return this.knownFingerprint;
  }

  /** Short enough to store. */
  get digest(): string {
    return this.fingerprint.slice(0, 10);
  }

  /** False also when that could only be told from the fingerprint. */
  isSurely({ subject, data }: Content): boolean {
    return this.data !== undefined && subject === this.subject && Buffer.compare(data, this.data) === 0;
  }
}

/**
 * Copies, oldest first. Several may be alike, since modules do say the same thing twice. Nearly always the oldest is
 * the one that is looked for, so fingerprints are worked out only when it is not. They are linked through themselves,
 * since a `Set` that is filled and emptied this fast keeps what has left it alive until a full collection.
 */
export class Copies {
  size = 0;
  bytes = 0;
  oldest: Copy | undefined;
  private newest: Copy | undefined;
  private readonly byFingerprint = new Map<string, Set<Copy>>();
  /** This one and all that are newer are not in `byFingerprint` yet. */
  private unindexed: Copy | undefined;

  *[Symbol.iterator](): Iterator<Copy> {
    for (let copy = this.oldest; copy; copy = copy.newer) yield copy;
  }

  /** A copy can be in one list at a time. */
  add(copy: Copy): void {
    copy.list = this;
    copy.older = this.newest;
    if (this.newest) this.newest.newer = copy;
    else this.oldest = copy;
    this.newest = copy;
    this.unindexed ??= copy;
    this.size++;
    this.bytes += copy.bytes;
  }

  /** The oldest with this content. */
  find(content: Content): Copy | undefined {
    if (!this.oldest || this.oldest.isSurely(content)) return this.oldest;
    const fingerprint = fingerprintOf(content);
    for (; this.unindexed && !this.byFingerprint.has(fingerprint); this.unindexed = this.unindexed.newer) {
      const alike = this.byFingerprint.get(this.unindexed.fingerprint) ?? new Set();
      this.byFingerprint.set(this.unindexed.fingerprint, alike.add(this.unindexed));
    }
    return this.byFingerprint.get(fingerprint)?.values().next().value;
  }

  take(content: Content): Copy | undefined {
    const copy = this.find(content);
    if (copy) this.remove(copy);
    return copy;
  }

  /** From the oldest on. `test` is called once for each, just before it would be taken. */
  takeWhile(test: (copy: Copy) => boolean): Copy[] {
    const taken: Copy[] = [];
    while (this.oldest && test(this.oldest)) {
      taken.push(this.oldest);
      this.remove(this.oldest);
    }
    return taken;
  }

  remove(copy: Copy): void {
    const { older, newer } = copy;
    if (copy.list !== this) return;
    if (this.unindexed === copy) this.unindexed = newer;
    else {
      const alike = this.byFingerprint.get(copy.fingerprint);
      if (alike?.delete(copy) && alike.size === 0) this.byFingerprint.delete(copy.fingerprint);
    }
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
    copy.older = copy.newer = copy.list = undefined;
    this.size--;
    this.bytes -= copy.bytes;
  }
}

export function channelOf({ channel = '' }: Send): string {
  return channel.toLowerCase();
}

function fingerprintOf({ subject, data }: Content): string {
  return createHash('sha256').update(`${subject} `).update(data).digest('base64url');
}
