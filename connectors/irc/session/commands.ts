import type { Line } from 'irc-framework';
import { GatewayError, toGatewayError } from '../../../shared/errors.js';
import { Queue } from '../../../shared/queue.js';
import type { IrcConfig } from '../config.js';
import { Pacer, type Priority } from './pacer.js';
import { namesIn, toError } from './refusals.js';
import type { ServerRules } from './server-rules.js';

export interface Command {
  line: string;
  verb: string;
  /** The channel or nick that an error about it would name. */
  target: string;
  /** A second name that an error may give instead. */
  subject?: string;
  /** The text of a message, by which its echo is known. */
  text?: string;
  /** The server will echo it, which confirms it without a PING. */
  echoed?: boolean;
  /** Called just before it is written. Throwing withdraws it. */
  beforeWrite?: () => void;
}

interface Pending {
  command: Command;
  resolve: (id: string | undefined) => void;
  reject: (error: GatewayError) => void;
  settled: boolean;
  /** The first PING that was, or will be, written after it. */
  ping: number;
  hasOwnPing: boolean;
}

/** One comes for each unpaced line, so it is not worth the parser's time. */
const PONG = /^(?:@\S+ +)?(?::\S+ +)?PONG +(?:\S+ +)?:?cg(\d+)(?: |$)/;
/** A filter may swallow a message without echo or error. */
const ECHO_WAIT_MS = 1000;

/**
 * Writes commands and learns what became of each. A server works in order, so once it has answered a PING, any
 * error about an earlier line has arrived.
 */
export class Commands {
  private readonly pacer: Pacer<Pending>;
  private readonly written = new Queue<Pending>();
  private nextPing = 1;
  private echoTimer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    pace: IrcConfig['floodControl'],
    private readonly rules: ServerRules,
    private readonly write: (line: string) => void,
  ) {
    this.pacer = new Pacer(pace, {
      release: (pending) => this.transmit(pending),
      unconfirmed: () => this.written.length,
    });
  }

  /** Resolves, with the message's id if the server gave one, when the server has taken the command. */
  run(command: Command, priority: Priority): Promise<string | undefined> {
    return new Promise((resolve, reject) => {
      if (this.closed) throw notConnected();
      if (/[\r\n\0]/.test(command.line))
        throw new GatewayError('invalid_request', 'A command must be one line.');
      this.pacer.add({ command, resolve, reject, settled: false, ping: 0, hasOwnPing: false }, priority);
    });
  }

  ping(): void {
    clearTimeout(this.echoTimer);
    this.echoTimer = undefined;
    this.write(`PING :cg${this.nextPing++}`);
  }

  /** Returns whether the line was the answer to a PING of ours. */
  takePong(text: string): boolean {
    const answered = Number(PONG.exec(text)?.[1] ?? 0);
    if (answered === 0) return false;
    while (this.written.first && this.written.first.ping <= answered)
      this.written.shift()?.resolve(undefined);
    this.pacer.resume();
    return true;
  }

  onEcho(target: string, text: string, id: string | undefined): void {
    const pending = this.oldest(
      (command) => command.text === text && this.rules.same(command.target, target),
    );
    if (pending) {
      pending.resolve(id);
      this.markSettled(pending);
    } else if (this.echoTimer) {
      // The server changed our text, or this is a late echo of an earlier line. Only a PING can tell.
      this.ping();
    }
  }

  /** Returns whether the error was about a command of ours. */
  onRefusal(line: Line): boolean {
    const names = namesIn(line);
    const isNamed = (name: string | undefined): boolean =>
      name !== undefined && (names?.some((each) => this.rules.same(each, name)) ?? true);
    const pending = this.oldest(({ verb, target, subject }) =>
      [verb, target, this.rules.recipientOf(target), subject].some(isNamed),
    );
    if (!pending) return false;
    pending.reject(toError(line, pending.command.verb));
    this.markSettled(pending);
    return true;
  }

  /** Refuses all that has not been written. */
  stopWriting(): void {
    this.closed = true;
    clearTimeout(this.echoTimer);
    for (const pending of this.pacer.clear()) pending.reject(notConnected());
  }

  close(): void {
    this.stopWriting();
    const reason = 'The connection to the IRC server ended before it confirmed the line.';
    for (const pending of this.written.takeAll()) pending.reject(new GatewayError('outcome_unknown', reason));
  }

  private transmit(pending: Pending): boolean {
    const { line, echoed, beforeWrite } = pending.command;
    try {
      beforeWrite?.();
    } catch (error) {
      pending.reject(toGatewayError(error));
      return false;
    }
    this.write(line);
    pending.ping = this.nextPing;
    pending.hasOwnPing = !echoed;
    this.written.push(pending);
    if (echoed) this.echoTimer ??= setTimeout(() => this.ping(), ECHO_WAIT_MS);
    else this.ping();
    return true;
  }

  /** What the server says now cannot be about anything behind a PING that it has not answered. */
  private oldest(matches: (command: Command) => boolean): Pending | undefined {
    for (const pending of this.written) {
      if (!pending.settled && matches(pending.command)) return pending;
      if (pending.hasOwnPing) break;
    }
    return undefined;
  }

  private markSettled(pending: Pending): void {
    pending.settled = true;
    while (this.written.first?.settled && !this.written.first.hasOwnPing) this.written.shift();
    if (this.written.length === 0) {
      clearTimeout(this.echoTimer);
      this.echoTimer = undefined;
    }
    this.pacer.resume();
  }
}

export function notConnected(): GatewayError {
  return new GatewayError('not_connected', 'There is no connection to the IRC server.');
}
