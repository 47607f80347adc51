import type { Said } from './merge.js';

/** One channel whose history is still to be read. */
export interface Owed {
  readonly channel: string;
  since: number;
  /** The connector says that chat may be missing even before the channel's last message. */
  isDoubted: boolean;
  /** Live chat, and the events that came after it. */
  readonly waiting: Said[];
  readonly afterwards: (() => void)[];
  timer?: NodeJS.Timeout;
  /** Present while it is being read. */
  reader?: AbortController;
}

const READERS = 3;
/** With those that read for live chat, which does not queue behind quiet channels. */
const MOST_READERS = 8;

/** The channels that are still to be read, and whose turn it is. */
export class Backlog {
  /** How many live messages and events wait. */
  waitingCount = 0;
  private readonly owed = new Map<string, Owed>();
  private readonly urgent = new Set<Owed>();
  private readonly beingRead = new Set<Owed>();

  constructor(private readonly fold: (channel: string) => string) {}

  get size(): number {
    return this.owed.size;
  }

  get since(): number {
    return this.all().reduce((oldest, { since }) => Math.min(oldest, since), Infinity);
  }

  all(): Owed[] {
    return [...this.owed.values()];
  }

  find(channel: string): Owed | undefined {
    return this.owed.size === 0 ? undefined : this.owed.get(this.fold(channel));
  }

  add(channel: string, since: number, isDoubted: boolean): Owed {
    const owed = this.find(channel) ?? { channel, since, isDoubted, waiting: [], afterwards: [] };
    owed.since = Math.min(owed.since, since);
    owed.isDoubted ||= isDoubted;
    this.owed.set(this.fold(channel), owed);
    return owed;
  }

  hold(owed: Owed, what: Said | (() => void)): void {
    if (typeof what === 'function') owed.afterwards.push(what);
    else owed.waiting.push(what);
    this.urgent.add(owed);
    this.waitingCount++;
  }

  /** Marks the next channel as being read, if there is one and a reader is free. */
  next(): { owed: Owed; signal: AbortSignal } | undefined {
    const { size } = this.beingRead;
    const owed =
      (size < MOST_READERS ? firstUnread(this.urgent) : undefined) ??
      (size < READERS ? firstUnread(this.owed.values()) : undefined);
    if (!owed) return undefined;
    owed.reader = new AbortController();
    this.beingRead.add(owed);
    return { owed, signal: owed.reader.signal };
  }

  /** The channel stays owed, and will be read from the start. */
  stopReading(owed: Owed): void {
    owed.reader?.abort();
    owed.reader = undefined;
    this.beingRead.delete(owed);
  }

  remove(owed: Owed): void {
    this.stopReading(owed);
    clearTimeout(owed.timer);
    this.owed.delete(this.fold(owed.channel));
    this.urgent.delete(owed);
    this.waitingCount -= owed.waiting.length + owed.afterwards.length;
  }
}

function firstUnread(all: Iterable<Owed>): Owed | undefined {
  for (const owed of all) if (!owed.reader) return owed;
  return undefined;
}
