import type { Line } from 'irc-framework';
import type { Commands } from './commands.js';
import type { Memory } from './memory.js';

const ZNC_SERVER = 'irc.znc.in';
/** ZNC's own nicks, such as `*status`, begin with a character that no network allows there. */
const NOT_A_NICK = /^[^\w[\]\\`^{|}]/;
const NETWORK_GONE =
  /^(?:Disconnected from IRC|You are currently disconnected|Cannot connect to IRC|IRC connection timed out|Connection Refused|Your \w+ to \S+ got lost)/;
/** ZNC paces what it passes on, so the answer may be some lines behind. */
const NETWORK_ANSWER_MS = 30_000;

/** ZNC stays up when its network goes, and confirms lines that it has not passed on. This sees through both. */
export class Bouncer {
  isPresent = false;
  private doubtTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly commands: Commands,
    private readonly memory: Memory,
    private readonly fail: (reason: string) => void,
  ) {}

  onServerLine({ prefix, command }: Line): void {
    if (prefix !== ZNC_SERVER) return;
    this.markPresent();
    // With a network, it passes on that network's welcome.
    if (command === '001') this.lose('it has no network');
  }

  /** Returns whether the bouncer itself said this. */
  takeText({ nick, hostname, params }: Line): boolean {
    // The voice of soju, another bouncer.
    if (nick === 'BouncerServ' && hostname === nick) return true;
    if (hostname !== 'znc.in' || !NOT_A_NICK.test(nick)) return false;
    const text = params[1] ?? '';
    this.markPresent();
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

  private markPresent(): void {
    if (!this.isPresent) this.commands.pings.reachPastBouncer();
    this.isPresent = true;
  }
}
