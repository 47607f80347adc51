import { createHash } from 'node:crypto';
import type { Send } from '../outgoing/send.js';

/** V8 hashes a long string by its length alone, which would make a map of such keys slow. */
const LONGEST_PLAIN_KEY = 1024;

export interface Copy {
  fingerprint: string;
  send: Send;
  bytes: number;
  /** On the clock of `performance.now()`. */
  at: number;
}

/** The same for two publishes with the same subject and bytes. */
export function fingerprintOf({ subject, data }: Pick<Send, 'subject' | 'data'>): string {
  if (data.length > LONGEST_PLAIN_KEY)
    return createHash('sha256').update(`${subject} `).update(data).digest('base64');
  return `${subject} ${Buffer.from(data.buffer, data.byteOffset, data.length).toString('latin1')}`;
}

/** A fingerprint that is short enough to store, and gives no text away. */
export function digestOf(fingerprint: string): string {
  return createHash('sha256').update(fingerprint).digest('base64url').slice(0, 10);
}

/** Copies of sends, oldest first. Several may have one fingerprint, since modules do say the same thing twice. */
export class Copies {
  bytes = 0;
  private readonly all = new Set<Copy>();
  private readonly byFingerprint = new Map<string, Copy[]>();

  get size(): number {
    return this.all.size;
  }

  get oldest(): Copy | undefined {
    return this.all.values().next().value;
  }

  [Symbol.iterator](): Iterator<Copy> {
    return this.all.values();
  }

  add(copy: Copy): void {
    const alike = this.byFingerprint.get(copy.fingerprint);
    if (alike) alike.push(copy);
    else this.byFingerprint.set(copy.fingerprint, [copy]);
    this.all.add(copy);
    this.bytes += copy.bytes;
  }

  /** The oldest with this fingerprint. */
  find(fingerprint: string): Copy | undefined {
    return this.all.size === 0 ? undefined : this.byFingerprint.get(fingerprint)?.[0];
  }

  take(fingerprint: string): Copy | undefined {
    const copy = this.find(fingerprint);
    if (copy) this.remove(copy);
    return copy;
  }

  /** From the oldest on. `test` is called once for each, just before it would be taken. */
  takeWhile(test: (copy: Copy) => boolean): Copy[] {
    const taken: Copy[] = [];
    for (const copy of this.all) {
      if (!test(copy)) break;
      this.remove(copy);
      taken.push(copy);
    }
    return taken;
  }

  remove(copy: Copy): void {
    const alike = this.byFingerprint.get(copy.fingerprint);
    if (!alike || !this.all.delete(copy)) return;
    this.bytes -= copy.bytes;
    if (alike.length === 1) this.byFingerprint.delete(copy.fingerprint);
    else if (alike[0] === copy) alike.shift();
    else alike.splice(alike.indexOf(copy), 1);
  }
}
