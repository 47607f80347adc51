import type { Line } from 'irc-framework';
import type { ConnectorContext } from '../../../shared/connector.js';
import { pause } from '../../../shared/deadline.js';
import { describeError, GatewayError, toGatewayError } from '../../../shared/errors.js';
import type { IrcConfig } from '../config.js';
import type { MemberList } from '../members/member-list.js';
import type { Commands } from './commands.js';
import type { JoinLines } from './join-lines.js';
import { notConnected } from './refusals.js';
import type { ServerRules } from './server-rules.js';

interface Wanted {
  name: string;
  key: string | undefined;
  retries: number;
  timer?: NodeJS.Timeout;
  /** A retry is waiting for its turn. */
  isRetryDue?: boolean;
  /** Aborted by the server's JOIN. */
  arrival?: AbortController;
  /** Since when we have been kept out. */
  outSince?: string;
}

interface Parts {
  rules: ServerRules;
  members: MemberList;
  commands: Commands;
  joinLines: JoinLines;
}

/** A bouncer may answer our ping itself, before the network has answered the JOIN. */
const LATE_JOIN_MS = 1500;
const LOOK_AGAIN_MS = 100;
const LONGEST_WAIT_MS = 300_000;
/** A kick that comes sooner after the join counts as one more failed try. */
const SETTLED_MS = 60_000;

/** Gets us into the channels that we were asked to join, and back into them, for one connection's life. */
export class Channels {
  private readonly wanted = new Map<string, Wanted>();
  /** For each channel, the last of the joins and parts that are under way. */
  private readonly turns = new Map<string, Promise<unknown>>();
  /** Where the server has just said that it will put us instead. */
  private forwardedTo = '';
  private closed = false;

  constructor(
    private readonly config: IrcConfig,
    private readonly context: ConnectorContext,
    private readonly parts: Parts,
  ) {}

  get names(): string[] {
    return [...this.wanted.values()].map(({ name }) => name);
  }

  join(name: string, key: string | undefined): Promise<void> {
    return this.inTurn(name, async () => {
      const wanted = this.find(name) ?? { name, key, retries: 0 };
      this.wanted.set(
        this.parts.rules.fold(name),
        Object.assign(wanted, { key: key ?? wanted.key, retries: 0 }),
      );
      const room = this.parts.members.find(name);
      // A bouncer puts us in its channels before we ask.
      if (room) room.name = wanted.name;
      try {
        await this.attempt(wanted);
      } catch (error) {
        wanted.outSince ??= new Date().toISOString();
        const { retryable } = toGatewayError(error);
        // A ban may be lifted, but not soon.
        if (!retryable) wanted.retries = this.config.autoRejoinMaxRetries;
        if (retryable || this.configuredName(name) || this.hostWants(name)) this.retryLater(wanted);
        else this.forget(name);
        throw error;
      }
    });
  }

  part(name: string): Promise<void> {
    return this.inTurn(name, async () => {
      this.forget(name);
      if (!this.parts.members.find(name)) return;
      await this.parts.commands.run({ line: `PART ${name}`, verb: 'PART', target: name }, 'command');
    });
  }

  /** Resolves when we are in the channel, or have tried. The host may not have asked for it yet. */
  async tried(name: string, signal?: AbortSignal): Promise<void> {
    const { rules, members } = this.parts;
    const isYetToBeAsked = (): boolean => !this.find(name) && !members.find(name) && this.hostWants(name);
    while (isYetToBeAsked() && !signal?.aborted && !this.closed) await pause(LOOK_AGAIN_MS, signal);
    await this.turns.get(rules.fold(name));
    if (this.closed) throw notConnected();
  }

  async triedAll(signal?: AbortSignal): Promise<void> {
    for (const name of [...(this.context.wantedChannels ?? []), ...this.names])
      await this.tried(name, signal);
  }

  onJoined({ params: [channel = ''], tags }: Line): void {
    const { rules, members, commands } = this.parts;
    const wanted = this.find(channel);
    const isForwarded = rules.same(channel, this.forwardedTo);
    this.forwardedTo = '';
    // Our own spelling, unlike the server's, is the same after every reconnect.
    const name = wanted?.name ?? this.configuredName(channel);
    if (isForwarded && name === undefined) {
      commands
        .run({ line: `PART ${channel}`, verb: 'PART', target: channel }, 'command')
        .catch(() => undefined);
      return;
    }
    members.enter(name ?? channel, Date.parse(tags.time ?? '') || undefined);
    commands.onAnswer('JOIN', channel);
    if (!wanted) return;
    clearTimeout(wanted.timer);
    wanted.arrival?.abort();
    if (wanted.outSince) this.context.missed?.(wanted.outSince, wanted.name);
    wanted.outSince = undefined;
  }

  onForwarded(channel: string): void {
    this.forwardedTo = channel;
  }

  /** We are out, by a kick or a PART. One that we asked for ourselves is no longer wanted. */
  onLeft(channel: string, { nick, command, params, tags }: Line): void {
    const { members } = this.parts;
    const [wanted, room] = [this.find(channel), members.find(channel)];
    members.leave(channel);
    if (!wanted || !room) return;
    const how = command === 'KICK' ? `${nick} kicked the bot from` : 'The server removed the bot from';
    this.context.log.warn(`${how} ${wanted.name}: ${params[command === 'KICK' ? 2 : 1] ?? ''}`);
    wanted.outSince = new Date(Date.parse(tags.time ?? '') || Date.now()).toISOString();
    if (Date.now() - room.joinedAtLocally > SETTLED_MS) wanted.retries = 0;
    this.retryLater(wanted);
  }

  /** After a login or an invitation, what was refused may be allowed. */
  retryNow(channel?: string): void {
    for (const wanted of channel === undefined ? this.wanted.values() : [this.find(channel)]) {
      if (wanted) this.retry(wanted);
    }
  }

  close(): void {
    this.closed = true;
    for (const { name } of this.wanted.values()) this.forget(name);
  }

  /** Otherwise a join would find us still inside a channel that we are leaving, or a part not yet inside. */
  private inTurn(channel: string, work: () => Promise<void>): Promise<void> {
    const key = this.parts.rules.fold(channel);
    const result = this.turns.get(key)?.then(work) ?? work();
    const end = (): void => {
      if (this.turns.get(key) === turn) this.turns.delete(key);
    };
    const turn = result.then(end, end);
    this.turns.set(key, turn);
    return result;
  }

  private async attempt(wanted: Wanted): Promise<void> {
    const { name, key } = wanted;
    const { members, joinLines } = this.parts;
    clearTimeout(wanted.timer);
    if (members.find(name)) return;
    const { signal } = (wanted.arrival = new AbortController());
    try {
      await joinLines.join(name, key);
      if (!signal.aborted) await pause(LATE_JOIN_MS, signal);
    } finally {
      wanted.arrival = undefined;
    }
    if (!members.find(name))
      throw new GatewayError('timeout', `The server did not confirm the join of ${name}.`, {
        retryable: true,
      });
  }

  private retry(wanted: Wanted): void {
    if (wanted.isRetryDue) return;
    wanted.isRetryDue = true;
    void this.inTurn(wanted.name, async () => {
      wanted.isRetryDue = false;
      try {
        if (this.find(wanted.name) === wanted) await this.attempt(wanted);
      } catch (error) {
        if (this.closed) return;
        this.context.log.warn(`Could not join ${wanted.name}: ${describeError(error)}`);
        this.retryLater(wanted);
      }
    });
  }

  private retryLater(wanted: Wanted): void {
    const { autoRejoin, autoRejoinWait, autoRejoinMaxRetries } = this.config;
    clearTimeout(wanted.timer);
    if (!autoRejoin || this.closed) return;
    const doublings = Math.max(++wanted.retries - autoRejoinMaxRetries, 0);
    const waitMs = Math.min(autoRejoinWait * 2 ** doublings, Math.max(autoRejoinWait, LONGEST_WAIT_MS));
    if (doublings === 1) this.context.log.warn(`Still not in ${wanted.name}. Trying again ever more slowly`);
    wanted.timer = setTimeout(() => this.retry(wanted), waitMs);
  }

  private configuredName(channel: string): string | undefined {
    return this.context.configuredChannels?.find((each) => this.parts.rules.same(each, channel));
  }

  private hostWants(channel: string): boolean {
    return this.context.wantedChannels?.some((each) => this.parts.rules.same(each, channel)) ?? false;
  }

  private find(channel: string): Wanted | undefined {
    return this.wanted.get(this.parts.rules.fold(channel));
  }

  private forget(channel: string): void {
    const wanted = this.find(channel);
    clearTimeout(wanted?.timer);
    wanted?.arrival?.abort();
    this.wanted.delete(this.parts.rules.fold(channel));
  }
}
