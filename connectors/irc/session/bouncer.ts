import type { Line } from 'irc-framework';
import type { Commands } from './commands.js';
import type { Memory } from './memory.js';

const ZNC_SERVER = 'irc.znc.in';
/** ZNC's own nicks, such as `*status`, begin with a character that no network allows there. */
const NOT_A_NICK = /^[^\w[\]\\`^{|}]/;
const NETWORK_GONE =
  /^(?:Disconnected from IRC|You are currently disconnected|Cannot connect to IRC|IRC connection timed out|Connection Refused|Your \w+ to \S+ got lost)/;
const SOJU_NETWORK_GONE = /^disconnected from /i;
/** ZNC paces what it passes on, so the answer may be some lines behind. */
const NETWORK_ANSWER_MS = 30_000;

/** ZNC and soju stay up when their network goes, and answer a PING by themselves. This sees through both. */
export class Bouncer {
  software: 'ZNC' | 'soju' | undefined;
  private doubtTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly commands: Commands,
    private readonly memory: Memory,
    private readonly fail: (reason: string) => void,
  ) {}

  get isPresent(): boolean {
    return this.software !== undefined;
  }

  onServerLine({ prefix, command, params }: Line): void {
    if (prefix === ZNC_SERVER) {
      this.markPresent('ZNC');
      // With a network, it passes on that network's welcome.
      if (command === '001') this.lose('it has no network');
    } else if (command === '004' && params[2] === 'soju') this.markPresent('soju');
    else if (command === '400') this.onSojuText(params.at(-1) ?? '');
  }

  /** Returns whether the bouncer itself said this. */
  takeText({ nick, hostname, params }: Line): boolean {
    const text = params[1] ?? '';
    if (nick === 'BouncerServ' && hostname === nick) {
      this.onSojuText(text);
      return true;
    }
    if (hostname !== 'znc.in' || !NOT_A_NICK.test(nick)) return false;
    this.markPresent('ZNC');
    if (NETWORK_GONE.test(text)) this.lose(text);
    else if (!this.doubtTimer) {
      // It may be saying the same in another language.
      this.doubtTimer = setTimeout(() => this.lose(text), NETWORK_ANSWER_MS);
      this.commands.ping();
    }
    return true;
  }

  onNetworkAnswered(): void {
    clearTimeout(this.doubtTimer);
    this.doubtTimer = undefined;
  }

  /** Ends the session, so that the next one starts from what the bouncer then knows. */
  lose(reason: string): void {
    this.memory.unrecordedAt = Date.now();
    this.fail(`the bouncer is not connected to IRC: ${reason}`);
  }

  close(): void {
    clearTimeout(this.doubtTimer);
  }

  private onSojuText(text: string): void {
    if (this.software === 'soju' && SOJU_NETWORK_GONE.test(text)) this.lose(text);
  }

  private markPresent(software: 'ZNC' | 'soju'): void {
    if (this.isPresent) return;
    this.software = software;
    this.commands.pings.reachPastBouncer({ canBeOvertaken: software === 'soju' });
  }
}
