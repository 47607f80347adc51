import type { Line } from 'irc-framework';
import type { Member } from '../../../shared/connector.js';
import type { ModeChange, ServerRules } from '../session/server-rules.js';

/** Stands for an ident or host that the server has not shown us. It matches no real one. */
export const UNKNOWN = '*';

export interface Person extends Member {
  /** They lost a rank on a server that shows only the highest, so they may have a lower one that we never saw. */
  mayHaveMoreModes?: boolean;
}

export interface Room {
  /** The one spelling that we publish. */
  name: string;
  /** By folded nick. */
  people: Map<string, Person>;
  /** Whether a reply to NAMES has ended, so that `people` is whole. */
  hasNames: boolean;
  /** The folded nicks of a reply to NAMES that is arriving. */
  named?: Set<string>;
  /** The channel's own modes, with their arguments. Whole only once `createdAt` is known. */
  settings: Map<string, string>;
  createdAt?: number;
  /** The time on the server's JOIN, if it had one. */
  joinedAt: number | undefined;
  joinedAtLocally: number;
}

/** The channels that we are in, and who is in them: loaded by the reply to our JOIN, then kept by events. */
export class MemberList {
  private readonly rooms = new Map<string, Room>();

  constructor(private readonly rules: ServerRules) {}

  all(): Room[] {
    return [...this.rooms.values()];
  }

  find(channel: string): Room | undefined {
    return this.rooms.get(channel) ?? this.rooms.get(this.rules.fold(channel));
  }

  personIn({ people }: Room, nick: string): Person | undefined {
    return people.get(nick) ?? people.get(this.rules.fold(nick));
  }

  enter(name: string, joinedAt: number | undefined): void {
    const empty = { people: new Map(), hasNames: false, settings: new Map() };
    this.rooms.set(this.rules.fold(name), { name, ...empty, joinedAt, joinedAtLocally: Date.now() });
  }

  leave(channel: string): void {
    this.rooms.delete(this.rules.fold(channel));
  }

  add(channel: string, { nick, ident, hostname }: Line): void {
    const person = { nick, ident: ident || UNKNOWN, hostname: hostname || UNKNOWN, modes: [] };
    if (nick !== '') this.find(channel)?.people.set(this.rules.fold(nick), person);
  }

  remove(channel: string, nick: string): void {
    this.find(channel)?.people.delete(this.rules.fold(nick));
  }

  /** Returns the channels that the nick was in. */
  removeEverywhere(nick: string): string[] {
    const folded = this.rules.fold(nick);
    return this.all().flatMap(({ name, people }) => (people.delete(folded) ? name : []));
  }

  /** Returns the channels that the nick is in. */
  rename(nick: string, newNick: string): string[] {
    const [from, to] = [this.rules.fold(nick), this.rules.fold(newNick)];
    return this.all().flatMap(({ name, people }) => {
      const person = people.get(from);
      if (!person) return [];
      people.delete(from);
      people.set(to, Object.assign(person, { nick: newNick }));
      return name;
    });
  }

  setHost(nick: string, ident: string, hostname: string): void {
    const folded = this.rules.fold(nick);
    for (const { people } of this.rooms.values())
      Object.assign(people.get(folded) ?? {}, { ident, hostname });
  }

  /** Someone spoke, which shows their host. */
  onSeen(room: Room, { nick, ident, hostname }: Line): void {
    const person = this.personIn(room, nick);
    if (person && person.hostname !== hostname && ident && hostname) this.setHost(nick, ident, hostname);
  }

  changeModes(room: Room, changes: ModeChange[], showsEveryRank: boolean): void {
    const { ranks } = this.rules;
    for (const { mode, added, target = '' } of changes) {
      if (!ranks.includes(mode)) {
        if (added) room.settings.set(mode, target);
        else room.settings.delete(mode);
        continue;
      }
      const person = this.personIn(room, target);
      if (!person) continue;
      person.modes = ranks.split('').filter((rank) => (rank === mode ? added : person.modes.includes(rank)));
      if (!added && !showsEveryRank && !ranks.endsWith(mode)) person.mayHaveMoreModes = true;
    }
  }

  /** Takes the replies that describe a channel, whether or not we asked. */
  onReply({ command, params }: Line): void {
    const room = this.find((command === '353' ? params.at(-2) : params[1]) ?? '');
    if (!room) return;
    if (command === '353') for (const entry of (params.at(-1) ?? '').split(' ')) this.onName(room, entry);
    else if (command === '366') this.onEndOfNames(room);
    else if (command === '329') room.createdAt = Number(params[2]) * 1000 || 0;
    else if (command === '324') {
      room.settings.clear();
      this.changeModes(room, this.rules.parseModes(params[2] ?? '', params.slice(3)), true);
    }
  }

  /** An entry such as `@+nick`, or `@+nick!ident@host`. */
  private onName(room: Room, entry: string): void {
    const { modes, rest } = this.rules.splitRanks(entry);
    const [nick = '', ident, hostname] = rest.split(/[!@]/);
    if (nick === '') return;
    const key = this.rules.fold(nick);
    const known = room.people.get(key);
    (room.named ??= new Set()).add(key);
    room.people.set(key, {
      nick,
      ident: ident ?? known?.ident ?? UNKNOWN,
      hostname: hostname ?? known?.hostname ?? UNKNOWN,
      modes,
    });
  }

  private onEndOfNames(room: Room): void {
    const { people, named } = room;
    if (!named) return;
    for (const key of people.keys()) if (!named.has(key)) people.delete(key);
    room.named = undefined;
    room.hasNames = true;
  }
}
