import { setImmediate } from 'node:timers/promises';
import type { Line } from 'irc-framework';
import { pause } from '../../../shared/deadline.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import type { Commands } from './commands.js';
import type { Priority } from './pacer.js';
import { notConnected } from './refusals.js';
import type { ServerRules } from './server-rules.js';

export interface Question<Answer> {
  line: string;
  verb: 'WHO' | 'WHOIS' | 'NAMES' | 'MODE' | 'CHATHISTORY' | 'PING';
  /** What the end of the reply names. */
  target: string;
  extraCost?: number;
  /** Called as the reply ends, before any later line from the server is looked at. */
  read(rows: Line[]): Answer;
}

export interface Urgency {
  priority: Priority;
  /** A question that nobody waits for any more is never written. */
  signal?: AbortSignal;
}

interface Written {
  verb: string;
  target: string;
  onEnd(rows: Line[]): void;
}

export const ROUND_TRIP: Question<void> = { line: '', verb: 'PING', target: '', read: () => undefined };

const ROWS: Record<string, string | undefined> = { 352: 'WHO', 354: 'WHO', 319: 'WHOIS', 324: 'MODE' };
const ENDS: Record<string, string | undefined> = { 315: 'WHO', 318: 'WHOIS', 329: 'MODE', 366: 'NAMES' };
/** How long a reply may trail the answer to a ping, as it does through a bouncer that we do not know for one. */
const TRAILING_MS = 1500;
const MOST_OWED = 100;

/**
 * Asks the server, and matches replies to questions. A reply names its subject, but not the request that it answers.
 * Callers share a question until it is written, so each gets the answer to a line that went out after it asked.
 */
export class Inquiries {
  private readonly unwritten = new Map<string, { answer: Promise<unknown>; callers: Urgency[] }>();
  private readonly latest = new Map<string, Promise<unknown>>();
  private readonly written = new Set<Written>();
  private readonly rows = new Map<string, Line[]>();
  /** The subjects about which the reply to an earlier request may still come. */
  private readonly owed = new Set<string>();
  private readonly waits = new Set<AbortController>();
  private markers = 0;
  private closed = false;

  constructor(
    private readonly rules: ServerRules,
    private readonly commands: Commands,
  ) {}

  ask<Answer>(question: Question<Answer>, urgency: Urgency): Promise<Answer> {
    const key = `${urgency.priority} ${this.rules.fold(question.line)}`;
    const shared = this.unwritten.get(key);
    if (shared) {
      shared.callers.push(urgency);
      return shared.answer as Promise<Answer>;
    }
    const callers = [urgency];
    const stopSharing = (): void => {
      if (this.unwritten.get(key)?.answer === answer) this.unwritten.delete(key);
    };
    const beforeWrite = (): void => {
      stopSharing();
      if (callers.every(({ signal }) => signal?.aborted))
        throw new GatewayError('timeout', 'Flood control held the query for too long, so it was not sent.');
    };
    // With nothing running, yield once, so that queries which arrived in one read go out as one line.
    const answer: Promise<Answer> = (this.latest.get(key) ?? setImmediate()).then(async () => {
      if (this.owed.has(this.subjectOf(question)) || this.owed.size > MOST_OWED)
        await this.outwaitEarlierReplies(urgency.priority);
      return this.request(question, urgency.priority, beforeWrite);
    });
    const forget = (): void => {
      stopSharing();
      if (this.latest.get(key) === settled) this.latest.delete(key);
    };
    const settled = answer.then(forget, forget);
    this.unwritten.set(key, { answer, callers });
    this.latest.set(key, settled);
    return answer;
  }

  /** Returns whether the line is part of a reply. */
  onLine(line: Line): boolean {
    const [rowOf, endOf] = [ROWS[line.command], ENDS[line.command]];
    if (endOf) {
      const rows = this.rows.get(endOf) ?? [];
      this.rows.delete(endOf);
      this.onEnd(endOf, line.params[1] ?? '', rows);
    } else if (rowOf && this.written.size > 0) {
      const rows = this.rows.get(rowOf) ?? [];
      this.rows.set(rowOf, rows);
      rows.push(line);
    }
    return (rowOf ?? endOf) !== undefined;
  }

  /** Returns whether anyone had asked. */
  onEnd(verb: string, target: string, rows: Line[]): boolean {
    for (const written of this.written) {
      if (written.verb !== verb || !this.rules.same(written.target, target)) continue;
      this.written.delete(written);
      written.onEnd(rows);
      this.commands.onAnswer(verb, target);
      return true;
    }
    return false;
  }

  close(): void {
    this.closed = true;
    for (const wait of this.waits) wait.abort();
  }

  /** Replies keep their order. So after the one about a made-up channel, an earlier one has come or never will. */
  private async outwaitEarlierReplies(priority: Priority): Promise<void> {
    const target = `#chat-gateway-${++this.markers}`;
    const owed = [...this.owed];
    try {
      await this.request({ line: `WHO ${target}`, verb: 'WHO', target, read: () => undefined }, priority);
    } catch (error) {
      // "No such channel" is a reply too.
      if (!hasCode(error, 'not_found')) throw error;
    }
    for (const subject of owed) this.owed.delete(subject);
  }

  private async request<Answer>(
    question: Question<Answer>,
    priority: Priority,
    checkWanted?: () => void,
  ): Promise<Answer> {
    const { line, verb, target, extraCost } = question;
    if (verb === 'PING') {
      await this.commands.run({ line, verb, target, beforeWrite: checkWanted }, priority);
      return question.read([]);
    }
    const wait = new AbortController();
    const answers: Answer[] = [];
    let isRefused = false;
    const onRefused = (): void => void (isRefused = true);
    const onEnd = (rows: Line[]): void => {
      // A server ends even a reply that it has refused or cut short, and those rows are not everyone.
      if (!isRefused) answers.push(question.read(rows));
      wait.abort();
    };
    const written = { verb, target, onEnd };
    const beforeWrite = (): void => {
      checkWanted?.();
      this.written.add(written);
    };
    try {
      this.waits.add(wait);
      const command = { line, verb, target, extraCost, isAnswered: true, beforeWrite, onRefused };
      await this.commands.run(command, priority);
      if (answers.length === 0) await pause(TRAILING_MS, wait.signal);
    } finally {
      this.waits.delete(wait);
      if (this.written.delete(written)) this.owed.add(this.subjectOf(question));
    }
    if (answers.length > 0) return answers[0] as Answer;
    throw this.closed ? notConnected() : new GatewayError('timeout', `The server did not answer ${verb}.`);
  }

  private subjectOf({ verb, target }: Question<unknown>): string {
    return `${verb} ${this.rules.fold(target)}`;
  }
}
