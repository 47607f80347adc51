import type { Logger } from '../../../shared/connector.js';
import { pause } from '../../../shared/deadline.js';
import { describeError, GatewayError, toGatewayError } from '../../../shared/errors.js';
import type { Commands } from './commands.js';
import type { IrcConfig } from '../config.js';
import type { Roster } from '../members/member-list.js';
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
}

interface Parts {
  readonly rules: ServerRules;
  readonly roster: Roster;
  readonly commands: Commands;
  readonly log: Logger;
}

/** A bouncer answers our PING itself, before the network has answered the JOIN. */
const LATE_JOIN_MS = 3000;

/** Gets us into the channels that we were asked to join, and back into them, for one connection's life. */
export class Joins {
  private readonly wanted = new Map<string, Wanted>();
  /** For each channel, the last of the joins and parts that are under way. */
  private readonly turns = new Map<string, Promise<unknown>>();
  private closed = false;

  constructor(
    private readonly config: IrcConfig,
    private readonly parts: Parts,
  ) {}

  join(name: string, key: string | undefined): Promise<void> {
    return this.inTurn(name, async () => {
      const wanted = this.find(name) ?? { name, key, retries: 0 };
      this.wanted.set(
        this.parts.rules.fold(name),
        Object.assign(wanted, { key: key ?? wanted.key, retries: 0 }),
      );
      try {
        await this.attempt(wanted);
      } catch (error) {
        if (toGatewayError(error).retryable) this.retryLater(wanted);
        else this.forget(name);
        throw error;
      }
    });
  }

  part(name: string): Promise<void> {
    return this.inTurn(name, async () => {
      this.forget(name);
      if (!this.parts.roster.find(name)) return;
      await this.parts.commands.run({ line: `PART ${name}`, verb: 'PART', target: name }, 'command');
    });
  }

  /** Returns the spelling that we asked for, which unlike the server's is the same after every reconnect. */
  onJoined(channel: string): string {
    const wanted = this.find(channel);
    if (!wanted) return channel;
    clearTimeout(wanted.timer);
    wanted.retries = 0;
    wanted.arrival?.abort();
    return wanted.name;
  }

  onKicked(channel: string): void {
    const wanted = this.find(channel);
    if (wanted) this.retryLater(wanted);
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
    const { roster, commands } = this.parts;
    const isIn = (): boolean => roster.find(name) !== undefined;
    clearTimeout(wanted.timer);
    if (isIn()) return;
    const arrival = (wanted.arrival = new AbortController());
    try {
      await commands.run(
        { line: key ? `JOIN ${name} ${key}` : `JOIN ${name}`, verb: 'JOIN', target: name },
        'command',
      );
      if (!isIn()) await pause(LATE_JOIN_MS, arrival.signal);
    } finally {
      wanted.arrival = undefined;
    }
    if (!isIn())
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
        this.parts.log.warn(`Could not join ${wanted.name}: ${describeError(error)}`);
        this.retryLater(wanted);
      }
    });
  }

  private retryLater(wanted: Wanted): void {
    const { autoRejoin, autoRejoinWait, autoRejoinMaxRetries } = this.config;
    clearTimeout(wanted.timer);
    if (!autoRejoin || this.closed) return;
    if (wanted.retries++ < autoRejoinMaxRetries)
      wanted.timer = setTimeout(() => this.retry(wanted), autoRejoinWait);
    else this.parts.log.error(`Gave up on ${wanted.name} until the next login, invitation or reconnect`);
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
