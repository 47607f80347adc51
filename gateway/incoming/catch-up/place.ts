import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import type { Where } from '../filter.js';
import { latestOf, type Said } from './merge.js';
import { PlatformClock } from './platform-clock.js';
import { Keys, Seen } from './repeats.js';

const markSchema = z.object({
  time: z.number(),
  key: z.string().optional(),
  messageId: z.string().optional(),
});

/** The place, as it is stored. Its times are the platform's, in milliseconds since 1970. */
export const placeSchema = z.object({
  firstConnect: z.number(),
  /** All that was said before this has been published, or reported as a gap. */
  since: z.number(),
  channels: z.array(
    z.object({
      channel: z.string(),
      channelName: z.string().optional(),
      parentChannel: z.string().optional(),
      isDirect: z.boolean(),
      joinedAt: z.number().optional(),
      last: markSchema.optional(),
    }),
  ),
});

export type StoredPlace = z.infer<typeof placeSchema>;
type Mark = z.infer<typeof markSchema>;

interface ChannelPlace {
  where: Where;
  readonly keys: Keys;
  /** The last message that was passed on. */
  last?: Mark;
  /** The last one that NATS has. */
  published?: Mark;
  /** How far an earlier process had got. We do not know which of the messages before that it had. */
  inherited?: number;
  /** Set if we came into the channel after connecting. */
  joinedAt?: number;
  /** Its history could not be had, and it has been quiet since. To name it again would be a gap at every connect. */
  isUnreadable?: boolean;
  /** Its live messages have neither ids nor times, so they cannot be recognised in history. */
  isKeyless?: boolean;
}

export const TICK_MS = 5000;
/** A link can be dead for this long before its connector notices: IRC's default is 150 s. */
const SILENT_LINK_MS = 180_000;
/** Messages from different channels may arrive this far out of order. */
const DISORDER_MS = 10_000;
const MOST_CHANNELS = 5000;
/** How many channels with earlier chat are named to the connector, and are stored though they lie before the gap. */
const MOST_KNOWN = 200;
const QUIET_THREAD_MS = 24 * 60 * 60_000;

/** How far one connection has got: in all, and in each channel. */
export class Place {
  readonly clock = new PlatformClock();
  readonly seen = new Seen();
  private readonly channels = new LRUCache<string, ChannelPlace>({
    maxSize: MOST_CHANNELS,
    sizeCalculation: () => 1,
  });
  private readonly unsettled = new Set<Said>();
  /** By our clock, or by the platform's if it was restored. */
  private firstConnect: { time: number; isOurs: boolean } | undefined;
  private inheritedSince = 0;
  private heardAt = -Infinity;
  /** Our clock at each tick while online. Counting ticks leaves out the time in which the process was suspended. */
  private ticks: number[] = [];

  constructor(private readonly fold: (channel: string) => string) {}

  get hasBegun(): boolean {
    return this.firstConnect !== undefined;
  }

  /** The first connect lies between these two, which differ if our clock seems to be ahead. */
  get beginning(): { earliest: number; latest: number } {
    const { time, isOurs } = this.firstConnect ?? { time: Date.now(), isOurs: true };
    const offset = isOurs ? this.clock.offset : 0;
    return { earliest: time + offset, latest: time + Math.max(offset, 0) };
  }

  /** If the link were found dead now, the gap would begin here. */
  get heardUntil(): number {
    const [oldest = -Infinity] = this.ticks;
    const surelyAlive = this.ticks.length * TICK_MS > SILENT_LINK_MS ? oldest + this.clock.offset : -Infinity;
    return Math.max(this.clock.notAhead(this.heardAt) - DISORDER_MS, surelyAlive, this.beginning.earliest);
  }

  /** The channels that have had chat, the latest first. */
  get known(): string[] {
    const quietSince = this.clock.now() - QUIET_THREAD_MS;
    return [...this.channels.values()]
      .filter(({ isUnreadable }) => !isUnreadable)
      .filter(({ where, last }) => last && (where.parentChannel === undefined || last.time > quietSince))
      .sort((a, b) => (b.last?.time ?? 0) - (a.last?.time ?? 0))
      .slice(0, MOST_KNOWN)
      .map(({ where }) => where.channel);
  }

  begin(): void {
    this.firstConnect ??= { time: Date.now(), isOurs: true };
    this.ticks = [];
    // What was said before this connect is the business of the catch-up that it starts.
    this.heard(this.clock.now());
  }

  tick(): void {
    if (this.ticks.push(Date.now()) > SILENT_LINK_MS / TICK_MS + 1) this.ticks.shift();
  }

  heard(time: number): void {
    this.heardAt = Math.max(this.heardAt, Math.min(time, this.clock.now()));
  }

  /** Where reading a channel begins, for a gap that began at `since`. */
  startOf(channel: string, since: number, isDoubted: boolean): number {
    const { last, joinedAt = 0, inherited = 0 } = this.find(channel) ?? {};
    const reached = isDoubted ? inherited : Math.max(last?.time ?? 0, joinedAt);
    return Math.max(since, reached, this.inheritedSince, this.beginning.earliest);
  }

  find(channel: string): ChannelPlace | undefined {
    return this.channels.peek(this.fold(channel));
  }

  of({ channel, channelName, parentChannel, isDirect }: Where): ChannelPlace {
    const name = this.fold(channel);
    const where = { channel, channelName, parentChannel, isDirect };
    const found = this.channels.get(name);
    if (found) return Object.assign(found, { where });
    const place = { where, keys: new Keys() };
    this.channels.set(name, place);
    return place;
  }

  noteUnreadable(channel: string): void {
    const place = this.find(channel);
    if (place) place.isUnreadable = true;
  }

  joined(where: Where, time: number): void {
    (this.find(where.channel) ?? this.of(where)).joinedAt = time;
  }

  /** Notes that a message is passed on. Call the result when it has been published, or never will be. */
  pass(said: Said): (isDone: boolean) => void {
    const { message, key } = said;
    const place = this.of(message);
    const time = this.clock.notAhead(said.time);
    const reached = place.last?.time ?? -Infinity;
    const isLatest = latestOf(time) >= reached;
    const mark = { time: Math.max(time, reached), key, messageId: message.messageId };
    this.seen.add(this.fold(message.channel), key);
    if (isLatest) place.last = mark;
    place.isUnreadable = false;
    this.unsettled.add(said);
    return (isDone) => {
      this.unsettled.delete(said);
      if (isDone && isLatest) place.published = mark;
    };
  }

  /** `owedSince` is where the oldest unfinished catch-up begins. */
  toStored(owedSince: number): StoredPlace {
    let since = Math.min(this.heardUntil, owedSince);
    for (const { time } of this.unsettled) since = Math.min(since, time);
    const known = new Set(this.known);
    const channels = [...this.channels.values()]
      .filter(
        ({ where, published, joinedAt }) =>
          known.has(where.channel) || Math.max(published?.time ?? 0, joinedAt ?? 0) >= since,
      )
      .map(({ where, joinedAt, published }) => ({ ...where, joinedAt, last: published }));
    return { firstConnect: this.beginning.latest, since, channels };
  }

  restore({ firstConnect, since, channels }: StoredPlace): void {
    this.inheritedSince = since;
    this.firstConnect = { time: firstConnect, isOurs: false };
    for (const { joinedAt, last, ...where } of channels.toReversed()) {
      Object.assign(this.of(where), { joinedAt, last, published: last, inherited: last?.time });
      this.seen.add(this.fold(where.channel), last?.key);
    }
  }
}
