import type { Line } from 'irc-framework';
import { GatewayError, toGatewayError } from '../../../shared/errors.js';
import { Queue } from '../../../shared/queue.js';
import type { Pace } from '../../../shared/token-bucket.js';
import { Pacer, type Priority } from './pacer.js';
import { Pings } from './pings.js';
import { namesIn, notConnected, noticeToError, toError } from './refusals.js';
import type { ServerRules } from './server-rules.js';

export interface Command {
  /** Empty for a bare round trip. */
  line: string;
  verb: string;
  /** The channel or nick that an error about it would name. */
  target: string;
  /** A second name that an error may give instead. */
  subject?: string;
  /** The text of a message, by which its echo is known. */
  text?: string;
  /** The server will echo or answer it, which confirms it without a ping. No other echo does: it may be ZNC's own. */
  isAnswered?: boolean;
  /** How many lines more than one the server charges for it. */
  extraCost?: number;
  /** Called just before it is written. Throwing withdraws it. */
  beforeWrite?: () => void;
  /** Called at the server's error. The rejection is seen only after the lines that came with it. */
  onRefused?: () => void;
}

interface Pending {
  command: Command;
  resolve: (id: string | undefined) => void;
  reject: (error: GatewayError) => void;
  settled: boolean;
  /** The first ping that was, or will be, written after it. */
  ping: number;
  hasOwnPing: boolean;
  /** The other targets of the same line, which the server answers first. */
  companions?: Pending[];
  /** What it ends with, if the ping's answer comes and no echo has. */
  doubt?: GatewayError;
  /** From an echo that did not confirm it. */
  id?: string;
}

/** A line may get neither answer nor error. This is longer than a server pauses when it slows us down. */
const ANSWER_WAIT_MS = 2500;

/** Writes commands at the server's pace, and learns what became of each. */
export class Commands {
  readonly pings = new Pings();
  private readonly pacer: Pacer<Pending>;
  private readonly written = new Queue<Pending>();
  private unconfirmedLines = 0;
  private answerTimer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    pace: Pace | false,
    private readonly rules: ServerRules,
    private readonly write: (line: string) => void,
  ) {
    this.pacer = new Pacer(pace, {
      release: (pending) => this.transmit(pending),
      unconfirmed: () => this.unconfirmedLines,
    });
  }

  /** Resolves, with the message's id if the server gave one, when the server has taken the command. */
  run(command: Command, priority: Priority, companions?: Pending[]): Promise<string | undefined> {
    return new Promise((resolve, reject) => {
      if (this.closed) throw notConnected();
      if (/[\r\n\0]/.test(command.line))
        throw new GatewayError('invalid_request', 'A command must be one line.');
      const pending = { command, resolve, reject, settled: false, ping: 0, hasOwnPing: false, companions };
      this.pacer.add(pending, priority);
    });
  }

  /** One line that the server answers target by target. Returns the outcome for each. */
  runForEach(line: string, verb: string, targets: string[]): Promise<unknown>[] {
    const companions: Pending[] = [];
    const outcomes = targets.slice(0, -1).map((target) => {
      const command = { line: '', verb, target, isAnswered: true };
      return new Promise((resolve, reject) => {
        if (this.closed) throw notConnected();
        companions.push({ command, resolve, reject, settled: false, ping: 0, hasOwnPing: false });
      });
    });
    const last = { line, verb, target: targets.at(-1) ?? '', isAnswered: true };
    return [...outcomes, this.run(last, 'command', companions)];
  }

  canSpare(lines: number): boolean {
    return this.pacer.canSpare(lines);
  }

  ping(): void {
    this.stopAnswerTimer();
    this.pacer.charge(1);
    this.write(this.pings.nextLine());
  }

  /** Returns whether the line was the answer to a ping of ours. */
  takePong(text: string): boolean {
    const answered = this.pings.answeredBy(text);
    if (answered === 0) return false;
    while (this.written.first && this.written.first.ping <= answered) {
      const { resolve, reject, doubt, id } = this.shift();
      if (doubt) reject(doubt);
      else resolve(id);
    }
    this.answerTimer?.refresh();
    this.pacer.resume();
    return true;
  }

  onAnswer(verb: string, target: string): void {
    for (const pending of this.written) {
      const { command, settled } = pending;
      if (settled || !command.isAnswered) continue;
      if (command.verb !== verb || !this.rules.same(command.target, target)) continue;
      pending.resolve(undefined);
      this.markSettled(pending);
      return;
    }
  }

  onEcho(target: string, text: string, id: string | undefined): void {
    const isToTarget = (command: Command): boolean =>
      command.text !== undefined && this.rules.same(command.target, target);
    const pending = this.oldest((command) => command.text === text && isToTarget(command));
    if (pending) {
      pending.id = id;
      if (!pending.command.isAnswered) return;
      pending.resolve(id);
      this.markSettled(pending);
      return;
    }
    // The server changed our text, or this is a late echo of an earlier line. Only a ping can tell.
    const similar = this.oldest(isToTarget);
    if (!similar) return;
    similar.doubt = undefined;
    if (similar.ping === this.pings.next) this.ping();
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
    pending.command.onRefused?.();
    pending.reject(toError(line, pending.command.verb));
    this.markSettled(pending);
    return true;
  }

  /** Some servers refuse a message in a notice of their own, which names its target. */
  onServerNotice(notice: string): void {
    const words = notice.split(/[,.:]?(?: |$)/);
    const pending = this.oldest(
      ({ text, target }) => text !== undefined && words.some((word) => this.rules.same(word, target)),
    );
    if (!pending) return;
    const error = noticeToError(notice);
    if (error.code === 'rate_limited') {
      pending.reject(error);
      this.markSettled(pending);
    } else if (pending.command.isAnswered) pending.doubt = error;
  }

  /** Refuses all that has not been written. */
  stopWriting(): void {
    this.closed = true;
    this.stopAnswerTimer();
    for (const pending of this.pacer.clear())
      for (const { reject } of [...(pending.companions ?? []), pending]) reject(notConnected());
  }

  close(): void {
    this.stopWriting();
    const reason = 'The connection to the IRC server ended before it confirmed the line.';
    for (const { command, reject } of this.written.takeAll())
      // Whatever became of a join, it ended with the connection.
      reject(command.verb === 'JOIN' ? notConnected() : new GatewayError('outcome_unknown', reason));
  }

  private transmit(pending: Pending): boolean {
    const { line, verb, target, isAnswered, extraCost, beforeWrite } = pending.command;
    try {
      beforeWrite?.();
    } catch (error) {
      pending.reject(toGatewayError(error));
      return false;
    }
    pending.ping = this.pings.next;
    pending.hasOwnPing = !isAnswered;
    if (pending.companions)
      for (const each of pending.companions) this.written.push(Object.assign(each, { ping: pending.ping }));
    this.written.push(pending);
    if (line === '') {
      this.write(this.pings.nextLine());
      return true;
    }
    this.unconfirmedLines++;
    this.write(line);
    if (extraCost) this.pacer.charge(extraCost);
    if (!isAnswered) this.ping();
    else this.answerTimer ??= setTimeout(() => this.ping(), ANSWER_WAIT_MS);
    // Servers give no error for a notice that they refuse.
    if (isAnswered && verb === 'NOTICE' && this.rules.isChannel(target))
      pending.doubt = new GatewayError('outcome_unknown', 'The server did not echo the notice.');
    return true;
  }

  /** What the server says now cannot be about anything behind a ping that it has not answered. */
  private oldest(matches: (command: Command) => boolean): Pending | undefined {
    for (const pending of this.written) {
      if (!pending.settled && pending.command.verb !== 'PING' && matches(pending.command)) return pending;
      if (pending.hasOwnPing && !this.pings.canBeOvertaken) break;
    }
    return undefined;
  }

  private markSettled(pending: Pending): void {
    pending.settled = true;
    if (pending === this.written.first) this.answerTimer?.refresh();
    while (this.written.first?.settled && !this.written.first.hasOwnPing) this.shift();
    if (this.written.length === 0) this.stopAnswerTimer();
    this.pacer.resume();
  }

  private shift(): Pending {
    const pending = this.written.shift() as Pending;
    if (pending.command.line !== '') this.unconfirmedLines--;
    return pending;
  }

  private stopAnswerTimer(): void {
    clearTimeout(this.answerTimer);
    this.answerTimer = undefined;
  }
}
