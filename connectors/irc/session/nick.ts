import { randomInt } from 'node:crypto';
import type { Line } from 'irc-framework';
import type { Commands } from './commands.js';
import type { ServerRules } from './server-rules.js';

interface NickOwner {
  readonly commands: Commands;
  write(line: string): void;
  fail(reason: string): void;
}

const MOST_FALLBACKS = 8;

/** Our nick: finds a free one while registering, and takes the configured one back when it can. */
export class Nick {
  private fallbacks = 0;
  private asking = 0;
  private mention: RegExp | undefined;

  constructor(
    private readonly wanted: string,
    private readonly rules: ServerRules,
    private readonly owner: NickOwner,
    public current = wanted,
  ) {}

  isOurs(nick: string): boolean {
    return this.rules.same(nick, this.current);
  }

  isMentionedIn(text: string): boolean {
    const edge = '[\\w[\\]\\\\`^{|}-]';
    this.mention ??= new RegExp(`(?<!${edge})${this.current.replace(/[^\w-]/g, '\\$&')}(?!${edge})`, 'i');
    return this.mention.test(text);
  }

  become(nick: string): void {
    this.current = nick;
    this.mention = undefined;
    // If services rename us after that, they have a reason, and we do not fight them.
    if (this.rules.same(nick, this.wanted)) this.fallbacks = 0;
  }

  onRefusedWhileRegistering({ command, params }: Line): void {
    if ((command === '432' && this.fallbacks === 0) || this.fallbacks >= MOST_FALLBACKS) {
      this.owner.fail(`it refused the nick ${this.wanted}: ${params.at(-1) ?? command}`);
      return;
    }
    // The later ones fit the shortest limit that servers have.
    const suffixed = this.wanted + '_'.repeat(++this.fallbacks);
    this.owner.write(
      `NICK ${this.fallbacks <= 2 ? suffixed : `${this.wanted.slice(0, 6)}${randomInt(100, 1000)}`}`,
    );
  }

  onFreed(nick: string): void {
    if (this.rules.same(nick, this.wanted)) this.recover();
  }

  /** Also called at intervals, since we see the holder leave only if we share a channel. */
  recover(): void {
    // One may be on its way to a refusal when the holder leaves, so a second may follow it.
    if (this.fallbacks === 0 || this.asking >= 2) return;
    this.asking++;
    const done = (): number => this.asking--;
    // As a command with a PING of its own, so that a refusal is not blamed on the message that follows it.
    this.owner.commands
      .run({ line: `NICK ${this.wanted}`, verb: 'NICK', target: this.wanted }, 'command')
      .then(done, done);
  }
}
