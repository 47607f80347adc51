import { type APIGuildMember, Routes } from 'discord-api-types/v10';
import { hasCode } from '../../../shared/errors.js';
import { FreshRequests } from '../../../shared/fresh-requests.js';
import type { DiscordApi } from '../session/api.js';
import { absentIfNotFound } from '../session/failures.js';
import { isId } from '../session/ids.js';
import type { MemberRequests } from './member-requests.js';
import type { People, User } from './person.js';

type Found = APIGuildMember | undefined;

/** Asks Discord about one member, at a cost that does not grow with the server. */
export class MemberLookUp {
  private readonly byName = new FreshRequests<Found>();
  private readonly overSocket = new FreshRequests<APIGuildMember[]>();
  /** By server, the ids for its next request over the socket. */
  private readonly wanted = new Map<string, Set<string>>();

  constructor(
    private readonly api: DiscordApi,
    private readonly people: People,
    private readonly requests: MemberRequests,
    /** A server's member list, or `undefined` where there can be none. */
    private readonly everyoneIn: (guildId: string) => Promise<User[] | undefined>,
  ) {}

  /** Takes a user id or a nick. The answer is from a request sent after this call began. */
  find(guildId: string, person: string): Promise<Found> {
    return this.byName.get(`${guildId} ${person.toLowerCase()}`, () =>
      isId(person) ? this.byId(guildId, person) : this.byNick(guildId, person),
    );
  }

  private async byNick(guildId: string, nick: string): Promise<Found> {
    const lastHolder = await this.stillNamed(guildId, this.people.lastSeenAs(nick), nick);
    if (lastHolder) return lastHolder;
    try {
      const found = await this.people.search(guildId, nick);
      if (found) this.people.meet(found.user, found.nick);
      return found;
    } catch (error) {
      // Discord searches only by prefix, and lets a bot search only so often.
      if (!hasCode(error, 'too_large') && !hasCode(error, 'rate_limited')) throw error;
      const everyone = await this.everyoneIn(guildId);
      if (!everyone) throw error;
      return this.stillNamed(guildId, everyone.find((user) => this.people.hasNick(user, nick))?.id, nick);
    }
  }

  /** A username can be given up, and taken by someone else. */
  private async stillNamed(guildId: string, id: string | undefined, nick: string): Promise<Found> {
    const member = id === undefined ? undefined : await this.byId(guildId, id);
    return member && this.people.hasNick(member.user, nick) ? member : undefined;
  }

  /** Once REST's few requests a second are spent, the socket answers for many people at a time. */
  private async byId(guildId: string, id: string): Promise<Found> {
    const route = Routes.guildMember(guildId, id);
    try {
      return await this.api.get<APIGuildMember>(route, {}, { patienceMs: 0 }).catch(absentIfNotFound);
    } catch (error) {
      if (!hasCode(error, 'rate_limited')) throw error;
    }
    return this.together(guildId, id).catch(() =>
      this.api.get<APIGuildMember>(route).catch(absentIfNotFound),
    );
  }

  private async together(guildId: string, id: string): Promise<Found> {
    const ids = this.wanted.get(guildId) ?? new Set();
    this.wanted.set(guildId, ids.add(id));
    const members = await this.overSocket.get(guildId, () => {
      this.wanted.delete(guildId);
      return this.requests.lookUp(guildId, [...ids]);
    });
    return members.find(({ user }) => user.id === id);
  }
}
