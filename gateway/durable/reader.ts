import type { Msg } from 'nats';
import { pause } from '../../shared/deadline.js';
import { Trouble } from '../bus/trouble.js';
import type { Current } from '../connection/current.js';
import { findAddressee } from '../outgoing/addressing.js';
import { Send } from '../outgoing/send.js';
import type { Services } from '../services.js';
import type { Consumer, Stamp } from './consumer.js';
import type { Content } from './copies.js';
import type { OutboxStream, StreamState } from './outbox-stream.js';

const IDLE_MS = 1000;
const BUSY_MS = 200;
/** Connections that stand this close share a consumer, since the one ahead waits only a moment. */
const NEAR = 5000;
const MOST_SUBJECTS = 1000;
const STALL_MS = 5000;
/** A new consumer tells us the server's time again, before the two clocks have drifted. */
const RENEW_MS = 60 * 60_000;

/** One connection, as the reader of its platform's stream sees it. */
export interface Follower {
  readonly current: Current;
  /** Whether it waits for the reader's next round. */
  readonly isWaiting: boolean;
  /** Each round begins with this. `isUnbroken` says that NATS has served us without a break since the last. */
  looked(stream: StreamState, isUnbroken: boolean): void;
  /** For one that no consumer serves. Resolves with the sequence that it wants next, if any. Never rejects. */
  prepare(stream: StreamState): Promise<number | undefined>;
  /** Each round ends with this, or with `unreachable`. Never rejects. */
  review(stream: StreamState): Promise<void>;
  unreachable(): void;
  /** The send that it heard and expects next from the stream, if that has this content. */
  awaited(content: Content, sequence: number): Send | undefined;
  /** Returns false if it cannot take the send now, and wants no more until it is prepared again. */
  take(send: Send, stamp: Stamp, storedAt: number): boolean;
  /** It has been offered all its sends up to and including this message. */
  passed(stamp: Stamp): void;
  /** The messages from the last that was passed to just before `next` have left the stream. */
  gone(next: number): void;
}

/** Followers that one consumer serves. */
interface Group {
  followers: Set<Follower>;
  consumer: Consumer | undefined;
  next: number;
  lastRead: Stamp | undefined;
  /** Where it stood, and since when, while the stream had more. */
  stuck: { next: number; since: number } | undefined;
}

/**
 * Reads one platform's stream for all connections of this process, and routes each message once. They share one
 * consumer. One that is far behind gets another until it has caught up, and one whose outbox is full sits out.
 */
export class Reader {
  readonly trouble: Trouble;
  private readonly followers = new Map<string, Follower>();
  /** Whose the last message on each subject was. */
  private readonly likely = new Map<string, Follower>();
  private readonly groups = new Set<Group>();
  private readonly stopper = new AbortController();
  private waker = new AbortController();
  /** The link to NATS over which the last round went well. */
  private link: number | undefined;
  private readonly running: Promise<void>;

  constructor(
    private readonly services: Pick<Services, 'bus' | 'log' | 'metrics'>,
    readonly stream: OutboxStream,
    /** Resolves when the followers have each send that core NATS has brought until now. */
    private readonly heardSoFar: () => Promise<void>,
    /** From the last round, or from before we began to listen. */
    public state: StreamState,
  ) {
    this.trouble = new Trouble(services.log, services.metrics);
    this.link = services.bus.upSince;
    this.running = this.run();
  }

  /** With no follower it does not look at the stream, so a new one would start from long ago. */
  async refreshIfIdle(): Promise<void> {
    if (this.followers.size === 0) this.state = await this.stream.look();
  }

  add(follower: Follower): void {
    this.followers.set(follower.current.config.name, follower);
    this.wake();
  }

  remove(follower: Follower): void {
    this.detach(follower);
    this.likely.clear();
    this.followers.delete(follower.current.config.name);
  }

  /** Serves it no more until it is prepared again. */
  detach(follower: Follower): void {
    for (const group of this.groups) {
      if (!group.followers.delete(follower)) continue;
      if (group.lastRead) follower.passed(group.lastRead);
      if (group.followers.size === 0) this.disband(group);
    }
  }

  wake(): void {
    this.waker.abort();
  }

  async close(): Promise<void> {
    this.stopper.abort();
    this.wake();
    await this.running;
    for (const group of this.groups) this.disband(group);
  }

  private async run(): Promise<void> {
    while (!this.stopper.signal.aborted) {
      this.waker = new AbortController();
      try {
        if (this.followers.size > 0) await this.round();
        this.trouble.over();
      } catch (error) {
        this.link = undefined;
        this.trouble.met(error);
        for (const follower of this.followers.values()) follower.unreachable();
      }
      const isBusy =
        this.groups.size !== 1 || this.all().some((each) => each.isWaiting || !this.serves(each));
      await pause(isBusy ? BUSY_MS : IDLE_MS, this.waker.signal);
    }
  }

  private async round(): Promise<void> {
    const { upSince } = this.services.bus;
    // Whoever is added while we wait has not been listening since we asked.
    const followers = this.all();
    const state = await this.stream.look();
    // A stored send from before this look is not expected on core NATS, so a copy that came later would be sent again.
    await this.heardSoFar();
    for (const group of this.groups) {
      const isLost =
        state.id !== this.state.id || (group.consumer?.openedAt ?? 0) < this.services.bus.upSince;
      if (isLost || !isHealthy(group, state)) this.disband(group);
      else tellProgress(group);
    }
    for (const follower of followers) follower.looked(state, upSince === this.link);
    [this.state, this.link] = [state, upSince];

    this.mergeGroups();
    await this.attach(followers.filter((follower) => !this.serves(follower)));
    await Promise.all(followers.map((follower) => follower.review(state)));
  }

  private async attach(followers: Follower[]): Promise<void> {
    const wishes = await Promise.all(
      followers.map(async (follower) => ({ follower, next: await follower.prepare(this.state) })),
    );
    const added: Group[] = [];
    for (const { follower, next } of wishes.sort((a, b) => (a.next ?? 0) - (b.next ?? 0))) {
      if (next === undefined || this.followers.get(follower.current.config.name) !== follower) continue;
      let group = [...this.groups].find((each) => each.next <= next && next - each.next <= NEAR);
      if (!group) {
        group = { followers: new Set(), consumer: undefined, next, lastRead: undefined, stuck: undefined };
        this.groups.add(group);
        added.push(group);
      }
      group.followers.add(follower);
    }
    const results = await Promise.allSettled(added.map((group) => this.open(group)));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  private async open(group: Group): Promise<void> {
    const listener = {
      message: (message: Msg, stamp: Stamp): void => this.route(group, message, stamp),
      idle: (next: number): void => skipGone(group, next),
    };
    try {
      group.consumer = await this.stream.consume(group.next, listener, () => this.wake());
    } catch (error) {
      this.disband(group);
      throw error;
    }
    if (this.groups.has(group)) group.consumer.start();
    else group.consumer.close();
  }

  private route(group: Group, message: Msg, stamp: Stamp): void {
    if (stamp.sequence < group.next) return;
    skipGone(group, stamp.sequence);
    const { subject, data } = message;
    const storedAt = group.consumer?.toLocal(stamp.time) ?? performance.now();
    // A send that we have heard has been parsed and routed already.
    let follower = this.likely.get(subject);
    let send = follower?.awaited(message, stamp.sequence);
    if (!send) {
      send = new Send({ subject, data, headers: message.headers }, storedAt);
      follower = findAddressee(send, this.followers);
      if (this.likely.size >= MOST_SUBJECTS) this.likely.clear();
      if (follower) this.likely.set(subject, follower);
    }
    if (follower && group.followers.has(follower)) {
      if (group.lastRead) follower.passed(group.lastRead);
      if (!follower.take(send, stamp, storedAt)) this.detach(follower);
    }
    group.next = stamp.sequence + 1;
    group.lastRead = stamp;
  }

  /** The group ahead joins the one behind, and ignores what it has seen. */
  private mergeGroups(): void {
    let behind: Group | undefined;
    for (const group of [...this.groups].sort((a, b) => a.next - b.next)) {
      if (!behind || group.next - behind.next > NEAR) behind = group;
      else for (const follower of this.disband(group)) behind.followers.add(follower);
    }
  }

  private disband(group: Group): Set<Follower> {
    tellProgress(group);
    group.consumer?.close();
    this.groups.delete(group);
    return group.followers;
  }

  private serves(follower: Follower): boolean {
    return [...this.groups].some((group) => group.followers.has(follower));
  }

  private all(): Follower[] {
    return [...this.followers.values()];
  }
}

/** A follower is told of others' messages only now and then, so that a message costs the same however many there are. */
function tellProgress({ followers, lastRead }: Group): void {
  if (lastRead) for (const follower of followers) follower.passed(lastRead);
}

function skipGone(group: Group, next: number): void {
  if (next <= group.next) return;
  tellProgress(group);
  for (const follower of group.followers) follower.gone(next);
  group.next = next;
}

function isHealthy(group: Group, { last, askedAt }: StreamState): boolean {
  const { consumer, next } = group;
  if (next > last) group.stuck = undefined;
  else if (group.stuck?.next !== next) group.stuck = { next, since: askedAt };
  if (!consumer || consumer.isBroken || askedAt - consumer.openedAt > RENEW_MS) return false;
  return askedAt - (group.stuck?.since ?? askedAt) < STALL_MS;
}
