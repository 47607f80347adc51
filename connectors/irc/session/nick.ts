import { randomInt } from 'node:crypto';
import type { Line } from 'irc-framework';
import type { Commands } from './commands.js';
import type { Memory } from './memory.js';
import type { ServerRules } from './server-rules.js';
import type { Wire } from './socket.js';

interface Parts {
  rules: ServerRules;
  commands: Commands;
  wire: Wire;
  memory: Memory;
  /** We have the configured nick again. */
  regained: () => void;
}

const MOST_FALLBACKS = 8;
const MOST_REMEMBERED = 10;
/** Services hold a nick for a while after they take it from someone, and some servers then call it erroneous. */
const HELD = /reserved|held|services|temporar/i;
/** Within this time of the last rename, we wait for the next interval, so that a fight with services stays slow. */
const RENAME_PAUSE_MS = 60_000;

/** Our nick: finds a free one while registering, and takes the configured one back when it can. */
export class Nick {
  current: string;
  /** As the server shows it. */
  private ident: string | undefined;
  private fallbacks = 0;
  private isDisplaced = false;
  private renamedAt = -Infinity;
  private asking = 0;
  private mention: RegExp | undefined;

  constructor(
    private readonly wanted: string,
    private readonly isVisiting: boolean,
    private readonly parts: Parts,
  ) {
    this.current = isVisiting ? this.visitorNick() : wanted;
  }

  isOurs(nick: string): boolean {
    return this.parts.rules.same(nick, this.current);
  }

  /** Whether we said a line of history, perhaps under the nick of an earlier connection. */
  wasOurs(line: Line): boolean {
    const { rules, memory } = this.parts;
    if (this.isOurs(line.nick) || this.isOurVisitor(line)) return true;
    if (line.ident !== this.ident) return false;
    const nicks = [this.wanted, `${this.wanted}_`, `${this.wanted}__`, ...memory.nicks];
    return (
      nicks.some((nick) => rules.same(nick, line.nick)) || line.nick.replace(/\d{3}$/, '') === this.stem(6)
    );
  }

  /** Whether the doctor did this, on a visit with our own config. */
  isOurVisitor({ nick, ident }: Line): boolean {
    return ident === this.ident && nick.replace(/\d{3}$/, '') === `${this.stem(3)}-dr`;
  }

  isMentionedIn(text: string): boolean {
    const edge = '[\\w[\\]\\\\`^{|}-]';
    this.mention ??= new RegExp(`(?<!${edge})${this.current.replace(/[^\w-]/g, '\\$&')}(?!${edge})`, 'i');
    return this.mention.test(text);
  }

  onOwnJoin({ ident }: Line): void {
    this.ident = ident;
  }

  become(nick: string): void {
    const { memory } = this.parts;
    this.current = nick;
    this.mention = undefined;
    memory.nicks = [nick, ...memory.nicks.filter((each) => each !== nick)].slice(0, MOST_REMEMBERED);
  }

  onRenamed(nick: string): void {
    const { wanted, isDisplaced: wasDisplaced } = this;
    this.become(nick);
    // A server cuts a nick that is too long for it.
    this.isDisplaced = !this.isOurs(wanted.slice(0, this.parts.rules.nickLength));
    if (!this.isDisplaced) {
      if (wasDisplaced) this.parts.regained();
      return;
    }
    if (performance.now() - this.renamedAt > RENAME_PAUSE_MS) this.recover();
    this.renamedAt = performance.now();
  }

  onRefusedWhileRegistering({ command, params }: Line): void {
    const reason = params.at(-1) ?? command;
    const isInvalid = command === '432' && this.fallbacks === 0 && !HELD.test(reason);
    if (isInvalid || this.fallbacks >= MOST_FALLBACKS) {
      this.parts.wire.fail(`it refused the nick ${this.wanted}: ${reason}`);
      return;
    }
    this.isDisplaced = true;
    // The later ones fit the shortest limit that servers have.
    const suffixed = this.wanted + '_'.repeat(++this.fallbacks);
    const fallback = this.fallbacks <= 2 ? suffixed : `${this.stem(6)}${randomInt(100, 1000)}`;
    this.parts.wire.write(`NICK ${this.isVisiting ? this.visitorNick() : fallback}`);
  }

  onFreed(nick: string): void {
    if (this.parts.rules.same(nick, this.wanted)) this.recover();
  }

  /** Without MONITOR, we see the holder of our nick leave only if we share a channel. */
  watchHolder(): void {
    const { rules, commands } = this.parts;
    if (!this.isDisplaced || this.isVisiting || !rules.hasMonitor) return;
    const line = `MONITOR + ${this.wanted}`;
    commands.run({ line, verb: 'MONITOR', target: '' }, 'command').catch(() => undefined);
  }

  /** Takes the list of nicks in MONITOR's news. */
  onOffline(nicks: string): void {
    for (const nick of nicks.split(',')) this.onFreed(nick);
  }

  /** Also called at intervals, since nothing tells us when services let go of a nick. */
  recover(): void {
    // One may be on its way to a refusal when the holder leaves, so a second may follow it.
    if (!this.isDisplaced || this.isVisiting || this.asking >= 2) return;
    this.asking++;
    const done = (): number => this.asking--;
    this.askForWanted().then(done, done);
  }

  /** With a ping of its own, so that a refusal is not blamed on the message that follows it. */
  askForWanted(): Promise<unknown> {
    return this.parts.commands.run(
      { line: `NICK ${this.wanted}`, verb: 'NICK', target: this.wanted },
      'command',
    );
  }

  private visitorNick(): string {
    return `${this.stem(3)}-dr${randomInt(100, 1000)}`;
  }

  private stem(length: number): string {
    return this.wanted.slice(0, length);
  }
}
