// `catchUp`. Loaded only when a connection has it.
import type { History } from '../../../shared/connector-history.js';
import type { IncomingMessage } from '../../../shared/connector.js';
import { pause } from '../../../shared/deadline.js';
import { describeError } from '../../../shared/errors.js';
import { QUEUE_LIMITS } from '../../bus/limits.js';
import type { Current } from '../../connection/current.js';
import type { MaySpeak } from '../../connection/may-speak.js';
import type { Where } from '../filter.js';
import type { Handover, Lost } from '../handover.js';
import { Backlog, type Owed } from './backlog.js';
import { Membership } from './membership.js';
import { merge, MOST_MESSAGES, type Said } from './merge.js';
import { Place, type StoredPlace, TICK_MS } from './place.js';
import { read } from './read.js';
import { Sweep } from './sweep.js';

interface Outlet {
  publish(message: IncomingMessage, handover: Handover): void;
  gap(lost: Lost): void;
  listensTo(where: Where): boolean;
  maySpeak: MaySpeak;
  hasRoom(): boolean;
}

/** The longest that live chat waits for its channel's history. */
const WAIT_MS = 30_000;
const LOOK_AGAIN_MS = 50;
/** Room for the overlap with what we have, which would otherwise pass for one message too many. */
const READ_LIMIT = MOST_MESSAGES + 50;
/** History is read this far past the age limit, to see whether anything was said there at all. */
const LOOK_BACK_MS = 60 * 60_000;

/** After a gap, publishes what was said in it: once, in order, and before the channel's newer chat. */
export class CatchUp {
  private readonly fold = (channel: string): string => this.current.connector.foldCase?.(channel) ?? channel;
  private place = new Place(this.fold);
  private readonly backlog = new Backlog(this.fold);
  private readonly membership: Membership;
  private sweep: Sweep | undefined;
  private isOnline = false;
  private onlineAt = Infinity;
  private ticker: NodeJS.Timeout | undefined;

  constructor(
    private readonly current: Current,
    private readonly outlet: Outlet,
  ) {
    this.membership = new Membership(current);
  }

  online(): void {
    this.isOnline = true;
    this.onlineAt = Date.now();
    this.place.begin();
    this.membership.look();
    this.ticker = setInterval(() => this.tick(), TICK_MS).unref();
    if (this.sweep) void this.list(this.sweep);
  }

  offline(): void {
    if (!this.isOnline) return;
    this.isOnline = false;
    this.onlineAt = Infinity;
    clearInterval(this.ticker);
    this.noteJoins();
    this.openSweep(this.place.heardUntil, false);
  }

  missed(since: string, channel: string | undefined): void {
    if (!this.place.hasBegun) return;
    const time = Date.parse(since) || this.place.heardUntil;
    if (channel === undefined) {
      const sweep = this.openSweep(time, true);
      if (this.isOnline) void this.list(sweep);
    } else if (this.listensTo(channel, undefined)) {
      this.backlog.stopReading(this.backlog.add(channel, Math.min(time, this.sweepSince(channel)), true));
      this.readMore();
    }
  }

  hear(message: IncomingMessage): void {
    const { place, sweep, backlog } = this;
    const stated = Date.parse(message.time ?? '');
    const time = stated || place.clock.now();
    const channelPlace = place.of(message);
    const key = channelPlace.keys.next(message);
    channelPlace.isKeyless = key === undefined;
    if (place.seen.has(this.fold(message.channel), key)) return;
    // What comes right after a gap may be the platform's own replay, whose times are old.
    if (stated && (!sweep || stated > place.clock.now())) place.clock.learn(stated);
    place.heard(time);

    let owed = backlog.find(message.channel);
    // This also finds the threads and private chats that the connector cannot list.
    if (!owed && sweep && this.sweepSince(message.channel) < Infinity && this.outlet.listensTo(message))
      owed = backlog.add(message.channel, sweep.since, sweep.isDoubted);
    const isLate = owed !== undefined && time < this.onlineAt + place.clock.offset;
    if (owed) this.hold(owed, { message, key, time, isLate });
    else this.pass({ message, key, time, isLate });
  }

  /** Runs `work` once the live chat that waits in this channel has gone. */
  after(channel: string, work: () => void): void {
    const owed = this.backlog.find(channel);
    if (owed?.waiting.length) this.hold(owed, work);
    else work();
  }

  /** Nothing before the first connect. */
  toStored(): StoredPlace | undefined {
    if (!this.place.hasBegun) return undefined;
    return this.place.toStored(Math.min(this.sweep?.since ?? Infinity, this.backlog.since));
  }

  /** Goes on from where an earlier process stopped. Call it before connecting. */
  restore(stored: StoredPlace): void {
    this.forget();
    this.place.restore(stored);
    this.openSweep(stored.since, false);
  }

  /** Another replica has the connection, and publishes what we would have. */
  forget(): void {
    this.offline();
    this.sweep?.stopper.abort();
    this.sweep = undefined;
    for (const owed of this.backlog.all()) this.backlog.remove(owed);
    this.place = new Place(this.fold);
  }

  /** For an end after which nobody catches up: live chat waits no longer. */
  close(): void {
    for (const owed of this.backlog.all()) if (owed.waiting.length > 0) this.giveUp(owed);
    this.forget();
  }

  private get oldest(): number {
    return this.place.clock.now() - (this.current.config.catchUp?.maxAgeSeconds ?? 0) * 1000;
  }

  private sweepSince(channel: string): number {
    return this.sweep && !this.sweep.done.has(this.fold(channel)) ? this.sweep.since : Infinity;
  }

  private openSweep(gapStart: number, isDoubted: boolean): Sweep {
    const sweep = (this.sweep = new Sweep(gapStart, isDoubted, this.sweep));
    for (const owed of this.backlog.all())
      this.backlog.stopReading(this.backlog.add(owed.channel, sweep.since, sweep.isDoubted));
    return sweep;
  }

  private async list(sweep: Sweep): Promise<void> {
    const { place, oldest } = this;
    sweep.since = Math.max(sweep.since, place.beginning.earliest);
    if (sweep.since < oldest - LOOK_BACK_MS) {
      this.outlet.gap({ channel: undefined, from: sweep.since, to: oldest, reason: 'too_old' });
      sweep.since = oldest;
    }
    const { signal } = sweep.stopper;
    const { known } = place;
    const request = { kind: 'channels', time: new Date(sweep.since).toISOString(), known } as const;
    const listing = read(this.current, request, signal);
    this.readMore();
    const { channels, parents, missing } = await listing;
    if (!(await this.whenReady(signal))) return;
    if (missing)
      this.outlet.gap({ channel: undefined, from: sweep.since, to: place.clock.latest(), reason: missing });
    for (const channel of channels ?? (missing === 'failed' ? known : []))
      this.owe(channel, parents?.[channel]);
    sweep.isListed = true;
    this.readMore();
  }

  private owe(channel: string, parent: string | undefined): void {
    const since = this.sweepSince(channel);
    if (since < Infinity && this.listensTo(channel, parent))
      this.backlog.add(channel, since, this.sweep?.isDoubted ?? false);
  }

  private listensTo(channel: string, parent: string | undefined): boolean {
    const where = this.place.find(channel)?.where;
    if (!where && parent !== undefined && this.listensTo(parent, undefined)) return true;
    return this.outlet.listensTo(where ?? this.membership.guess(channel, parent));
  }

  private readMore(): void {
    if (!this.isOnline) return;
    for (let next = this.backlog.next(); next; next = this.backlog.next())
      void this.fill(next.owed, next.signal);
    if (this.sweep?.isListed && this.backlog.size === 0) this.sweep = undefined;
  }

  private async fill(owed: Owed, signal: AbortSignal): Promise<void> {
    const { channel } = owed;
    const { last, isKeyless } = this.place.find(channel) ?? {};
    const from = this.startOf(owed);
    const messageId = from === last?.time ? last.messageId : undefined;
    const request = {
      kind: 'since',
      channel,
      limit: READ_LIMIT,
      time: new Date(from).toISOString(),
    } as const;
    const history: History = isKeyless
      ? { messages: [], missing: 'no_history' }
      : await read(this.current, { ...request, messageId }, signal);
    if (await this.whenReady(signal, () => owed.waiting.length > 0)) this.finish(owed, history);
  }

  private startOf({ channel, since, isDoubted }: Owed): number {
    return Math.max(this.place.startOf(channel, since, isDoubted), this.oldest - LOOK_BACK_MS);
  }

  /** False if the work is no longer wanted. */
  private async whenReady(signal: AbortSignal, isUrgent = (): boolean => true): Promise<boolean> {
    while (!signal.aborted && !(this.outlet.maySpeak() && (isUrgent() || this.outlet.hasRoom())))
      await pause(LOOK_AGAIN_MS, signal);
    return !signal.aborted;
  }

  private finish(owed: Owed, history: History): void {
    const { place, sweep } = this;
    const { channel } = owed;
    const name = this.fold(channel);
    const last = place.find(channel)?.last?.time ?? 0;
    const { latest: firstConnect } = place.beginning;
    const { publish, left, gaps } = merge(history, owed.waiting, {
      from: this.startOf(owed),
      // What follows a message that we heard came after the first connect, though its time be rounded down.
      oldest: Math.max(this.oldest, last >= firstConnect ? 0 : firstConnect),
      last,
      now: place.clock.latest(),
      isSeen: (key) => place.seen.has(name, key),
    });
    this.backlog.remove(owed);
    // While we are offline the gap still grows, so the channel must be read again.
    if (this.isOnline) sweep?.done.add(name);
    if (history.missing === 'no_history' || history.missing === 'no_permission')
      place.noteUnreadable(channel);
    for (const gap of gaps) this.outlet.gap({ channel, ...gap });
    for (const { key } of left) place.seen.add(name, key);
    for (const said of publish) if (!place.seen.has(name, said.key)) this.pass(said);
    for (const work of owed.afterwards) work();
    for (const thread of history.channels ?? []) {
      if (sweep) this.owe(thread, channel);
      else if (thread !== channel && this.listensTo(thread, channel))
        this.backlog.add(thread, owed.since, owed.isDoubted);
    }
    this.readMore();
  }

  private hold(owed: Owed, what: Said | (() => void)): void {
    this.backlog.hold(owed, what);
    const onTime = (): void => {
      if (this.outlet.maySpeak()) this.giveUp(owed);
      else owed.timer = setTimeout(onTime, TICK_MS);
    };
    owed.timer ??= setTimeout(onTime, WAIT_MS);
    if (this.backlog.waitingCount > QUEUE_LIMITS.messages) this.giveUp(owed);
    else this.readMore();
  }

  private giveUp(owed: Owed): void {
    this.finish(owed, { messages: [], missing: 'failed' });
  }

  private pass(said: Said): void {
    let onSettled: Handover['onSettled'];
    try {
      onSettled = this.place.pass(said);
      this.outlet.publish(said.message, { key: said.key, isLate: said.isLate, onSettled });
    } catch (error) {
      onSettled?.(false);
      this.current.log.error(`Cannot publish what the connector gave: ${describeError(error)}`);
      this.outlet.gap({ channel: undefined, from: said.time, to: said.time, reason: 'failed' });
    }
  }

  private tick(): void {
    this.place.tick();
    this.noteJoins();
  }

  /** A channel's history has what was said before we came, which was not said to us. */
  private noteJoins(): void {
    const { joined, after } = this.membership.look();
    if (!this.sweep) for (const where of joined) this.place.joined(where, after + this.place.clock.offset);
  }
}
