import type { Line } from 'irc-framework';
import type { MemberList as ListAnswer } from '../../../shared/connector.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import { checkName, isNick } from '../outgoing/render.js';
import type { Commands } from '../session/commands.js';
import { type Inquiries, type Question, ROUND_TRIP, type Urgency } from '../session/inquiries.js';
import type { ServerRules } from '../session/server-rules.js';
import { type MemberList, type Person, type Room, UNKNOWN } from './member-list.js';

interface Parts {
  rules: ServerRules;
  members: MemberList;
  inquiries: Inquiries;
  commands: Pick<Commands, 'canSpare'>;
}

interface WhoRow extends Person {
  channel: string;
}

/** Below this, servers charge no more for a channel's WHO than for a ping, so it is asked each time. */
const CHEAP_WHO = 50;
/** The reply must fit the smallest usual send queue, 256 KiB, or the server drops us. */
const LARGEST_WHO = 1200;

/** The two queries. Each rests on the answer to a line that was written after the query came. */
export class Queries {
  private readonly loading = new WeakSet<Room>();

  constructor(private readonly parts: Parts) {}

  async getModes(channel: string, nick: string, signal: AbortSignal): Promise<string[] | undefined> {
    const { rules, members } = this.parts;
    // Modules also ask about a private conversation, whose channel is a nick. Nobody has a rank there.
    if (!rules.isChannel(checkName(channel, 'channel'))) return undefined;
    const urgency = { priority: 'query', signal } as const;
    this.roomOf(channel);
    // The server would take anything else for a pattern, and might list thousands.
    if (!isNick(nick)) return undefined;

    const rows = await this.askAbout(nick, channel, urgency);
    const room = this.roomOf(channel);
    if (rows.length === 0) return undefined;
    const row = rows.find((each) => rules.same(each.channel, channel));
    if (row) return row.modes;

    // WHO names one of a person's channels. For the others, the events up to its answer tell their rank.
    if (!room.hasNames) await this.loadByWho(room, urgency);
    const person = members.personIn(room, nick);
    if (person ? !person.mayHaveMoreModes && !this.hidesMembers(room) : rules.hidingModes === '')
      return person?.modes;
    const shown = await this.askRanks(nick, channel, urgency);
    const current = members.personIn(this.roomOf(channel), nick);
    return shown ?? (this.hidesMembers(room) ? undefined : current?.modes);
  }

  async listUsers(channel: string, signal: AbortSignal): Promise<ListAnswer> {
    const { rules, inquiries } = this.parts;
    const urgency = { priority: 'query', signal } as const;
    const room = this.roomOf(checkName(channel, 'channel'));
    // Until the names are in, we cannot tell whether a WHO is safe.
    if (!room.hasNames) await inquiries.ask(ROUND_TRIP, urgency);
    const needsSettings = rules.hidingModes !== '' && room.createdAt === undefined;
    await Promise.all([
      this.refresh(room, urgency),
      needsSettings && inquiries.ask(settingsOf(room), urgency),
    ]);

    const people = [...this.roomOf(channel).people.values()];
    const hostless = people.filter(({ hostname }) => hostname === UNKNOWN).length;
    const warnings = [
      this.hidesMembers(room) && 'A mode of this channel hides some of its members from the bot.',
      hostless > 0 &&
        `The server cannot give the hosts of so many, so ident and hostname are * for ${hostless} of them.`,
    ];
    return { members: people, warning: warnings.filter(Boolean).join(' ') || undefined };
  }

  /** Those of these nicks that have more than a voice in the channel, each with their ident and host. */
  async adminsAmong(nicks: string[], channel: string, urgency: Urgency): Promise<Map<string, Person>> {
    const { members } = this.parts;
    const room = members.find(channel);
    const admins = new Map<string, Person>();
    for (const nick of new Set(nicks)) {
      const person = room && members.personIn(room, nick);
      if (!person?.modes.some((mode) => mode !== 'v')) continue;
      const shown = person.hostname === UNKNOWN ? (await this.askAbout(nick, channel, urgency))[0] : person;
      if (shown) admins.set(nick, shown);
    }
    return admins;
  }

  /** The channels that WHOIS shows someone in, each behind their ranks there. Empty if there is no such nick. */
  async whois(nick: string, urgency: Urgency): Promise<string[] | undefined> {
    const read = (rows: Line[]): string[] => rows.flatMap(({ params }) => (params.at(-1) ?? '').split(' '));
    const question = { line: `WHOIS ${nick}`, verb: 'WHOIS', target: nick, extraCost: 1, read } as const;
    try {
      return await this.parts.inquiries.ask(question, urgency);
    } catch (error) {
      if (hasCode(error, 'not_found')) return undefined;
      throw error;
    }
  }

  private async refresh(room: Room, urgency: Urgency): Promise<void> {
    const people = [...room.people.values()];
    const lacksHosts = people.length <= LARGEST_WHO && people.some(({ hostname }) => hostname === UNKNOWN);
    if (people.length < CHEAP_WHO) return this.loadByWho(room, urgency);
    if (lacksHosts && (await this.loadHosts(room, urgency))) return;
    const names = {
      line: `NAMES ${room.name}`,
      verb: 'NAMES',
      target: room.name,
      read: () => undefined,
    } as const;
    const isInDoubt = this.hidesMembers(room) || people.some((person) => person.mayHaveMoreModes);
    await this.parts.inquiries.ask(isInDoubt ? names : ROUND_TRIP, urgency);
  }

  /** Returns whether it has. While the cost would make admin checks time out, it is left to a quiet moment. */
  private async loadHosts(room: Room, urgency: Urgency): Promise<boolean> {
    const extraCost = this.parts.rules.extraCostOfWho(room.people.size);
    if (extraCost > 0 && !this.parts.commands.canSpare(1 + extraCost)) {
      if (!this.loading.has(room)) {
        const done = (): boolean => this.loading.delete(room);
        this.loading.add(room);
        this.loadByWho(room, { priority: 'background' }).then(done, done);
      }
      return false;
    }
    try {
      await this.loadByWho(room, urgency);
      return true;
    } catch (error) {
      if (hasCode(error, 'rate_limited') || hasCode(error, 'too_large')) return false;
      throw error;
    }
  }

  private loadByWho({ name, people }: Room, urgency: Urgency): Promise<void> {
    const { rules, members, inquiries } = this.parts;
    const read = (lines: Line[]): void => {
      const room = members.find(name);
      if (!room) return;
      const rows = this.readWho(lines).filter(({ channel }) => rules.same(channel, name));
      room.people = new Map(rows.map((row) => [rules.fold(row.nick), row]));
    };
    const line = `WHO ${name}${rules.hasWhox ? ' %cuhnf' : ''}`;
    const extraCost = rules.extraCostOfWho(people.size);
    return inquiries.ask({ line, verb: 'WHO', target: name, extraCost, read }, urgency);
  }

  /** What the server says of this one person. Empty if nobody has the nick. */
  private async askAbout(nick: string, channel: string, urgency: Urgency): Promise<WhoRow[]> {
    const { rules, members, inquiries } = this.parts;
    const read = (lines: Line[]): WhoRow[] => {
      const rows = this.readWho(lines).filter((row) => rules.same(row.nick, nick));
      for (const row of rows) {
        members.setHost(nick, row.ident, row.hostname);
        this.correct(row.channel, nick, row.modes);
      }
      return rows;
    };
    // Without `n`, a server also matches hosts and real names.
    const line = `WHO ${nick}${rules.hasWhox ? ' n%cuhnf' : ''}`;
    try {
      return await inquiries.ask({ line, verb: 'WHO', target: nick, read }, urgency);
    } catch (error) {
      // Solanum searches the whole network for a nick that nobody has, and allows that only now and then.
      const room = this.roomOf(channel);
      const isAbsent = hasCode(error, 'rate_limited') && room.hasNames && !members.personIn(room, nick);
      if (isAbsent || hasCode(error, 'not_found')) return [];
      throw error;
    }
  }

  private async askRanks(nick: string, channel: string, urgency: Urgency): Promise<string[] | undefined> {
    const modes = this.parts.rules.ranksIn((await this.whois(nick, urgency)) ?? [], channel);
    const person = this.parts.members.personIn(this.roomOf(channel), nick);
    // A MODE may have come since the answer, so this only ever lifts the doubt from what both agree on.
    if (person && modes?.join() === person.modes.join()) person.mayHaveMoreModes = false;
    return modes;
  }

  private correct(channel: string, nick: string, modes: string[]): void {
    const { members } = this.parts;
    const room = members.find(channel);
    const person = room && members.personIn(room, nick);
    if (person) Object.assign(person, { modes, mayHaveMoreModes: false });
  }

  private readWho(lines: Line[]): WhoRow[] {
    return lines.flatMap(({ command, params }) => {
      const [, channel, ident, hostname] = params;
      const [nick, flags] = params.slice(command === '354' ? 4 : 5);
      if (!channel || !ident || !hostname || !nick || flags === undefined) return [];
      return { channel, nick, ident, hostname, modes: this.parts.rules.modesOf(flags) };
    });
  }

  private hidesMembers({ settings }: Room): boolean {
    return this.parts.rules.hidingModes.split('').some((mode) => settings.has(mode));
  }

  /** From outside, the server leaves out invisible users, and a list would be silently partial. */
  private roomOf(channel: string): Room {
    const room = this.parts.members.find(channel);
    if (!room) throw new GatewayError('not_found', `The bot is not in ${channel}.`);
    return room;
  }
}

/** The member list takes the reply as it passes. */
export function settingsOf({ name }: Room): Question<void> {
  return { line: `MODE ${name}`, verb: 'MODE', target: name, read: () => undefined };
}
