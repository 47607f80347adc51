import type { ServerRules } from '../session/server-rules.js';

export interface Room {
  /** The one spelling that we publish. */
  name: string;
  /** Folded nicks, only so that a quit or a new nick can be told to the right channels. */
  members: Set<string>;
  /** The time on the server's JOIN, if it had one. */
  joinedAt: number | undefined;
  joinedAtLocally: number;
}

/** The channels that we are in. Modes are never kept here. */
export class Roster {
  private readonly rooms = new Map<string, Room>();

  constructor(private readonly rules: ServerRules) {}

  all(): Room[] {
    return [...this.rooms.values()];
  }

  find(channel: string): Room | undefined {
    return this.rooms.get(channel) ?? this.rooms.get(this.rules.fold(channel));
  }

  enter(name: string, joinedAt: number | undefined): void {
    this.rooms.set(this.rules.fold(name), {
      name,
      members: new Set(),
      joinedAt,
      joinedAtLocally: Date.now(),
    });
  }

  leave(channel: string): void {
    this.rooms.delete(this.rules.fold(channel));
  }

  add(channel: string, nick: string): void {
    if (nick !== '') this.find(channel)?.members.add(this.rules.fold(nick));
  }

  remove(channel: string, nick: string): void {
    this.find(channel)?.members.delete(this.rules.fold(nick));
  }

  /** Returns the channels that the nick was in. */
  removeEverywhere(nick: string): string[] {
    const folded = this.rules.fold(nick);
    return this.all().flatMap(({ name, members }) => (members.delete(folded) ? name : []));
  }
}
