import {
  type APIGuildMember,
  GatewayDispatchEvents as Dispatch,
  type GatewayDispatchPayload,
  type GatewayGuildMembersChunkDispatchData as Chunk,
  LimitedCollection,
  Routes,
} from 'discord.js';
import { hasCode } from '../../../shared/errors.js';
import type { DiscordApi } from '../session/api.js';
import type { MemberRequests } from './member-requests.js';
import type { User } from './person.js';
import type { Standing } from './ranks.js';

export type ServerMember = User & Standing;

interface Roster {
  /** `undefined` marks someone who left while a page that may still list them was on its way. */
  members: Map<string, ServerMember | undefined>;
  loading: Promise<void> | undefined;
}

const REMEMBERED_GUILDS = 10;
const IDS_PER_REQUEST = 100;
const PAGE_SIZE = 1000;
const PAGE_PATIENCE_MS = 15_000;

export function toServerMember(
  member: Pick<APIGuildMember, 'user' | 'roles' | 'communication_disabled_until'>,
): ServerMember {
  const { id, username, discriminator } = member.user;
  return {
    id,
    username,
    discriminator,
    roles: member.roles,
    timedOutUntil: member.communication_disabled_until,
  };
}

/**
 * Each server's members. Discord gives the whole list only once in 30 s, so it is loaded at the first query and
 * then follows events.
 */
export class Rosters {
  private readonly rosters = new LimitedCollection<string, Roster>({ maxSize: REMEMBERED_GUILDS });

  constructor(
    private readonly api: DiscordApi,
    private readonly requests: MemberRequests,
  ) {}

  /**
   * The members as of a request sent after this call began. Those who `matter` are fetched again. That answer
   * comes down the socket behind every earlier event, so it brings the rest of the list up to date as well.
   */
  async current(guildId: string, matter: (member: ServerMember) => boolean): Promise<ServerMember[]> {
    const roster = this.rosters.get(guildId);
    if (!roster) return this.load(guildId);
    await roster.loading;
    const members = present(roster);
    const ids = members.filter((member, index) => index === 0 || matter(member)).map(({ id }) => id);
    const batches: Promise<void>[] = [];
    while (ids.length > 0) {
      const batch = ids.splice(0, IDS_PER_REQUEST);
      batches.push(this.requests.request(guildId, batch, (chunk) => takeChunk(roster, chunk)));
    }
    try {
      await Promise.all(batches);
    } catch (error) {
      if (!hasCode(error, 'rate_limited')) throw error;
      return this.load(guildId);
    }
    // A roster that was evicted or replaced meanwhile has missed events.
    return this.rosters.get(guildId) === roster ? present(roster) : this.current(guildId, matter);
  }

  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    if (type === Dispatch.Ready) this.rosters.clear();
    else if (type === Dispatch.GuildCreate || type === Dispatch.GuildDelete) this.rosters.delete(data.id);
    else if (type === Dispatch.GuildMemberAdd || type === Dispatch.GuildMemberUpdate) {
      this.rosters.get(data.guild_id)?.members.set(data.user.id, toServerMember(data));
    } else if (type === Dispatch.GuildMemberRemove) {
      const roster = this.rosters.get(data.guild_id);
      if (roster?.loading) roster.members.set(data.user.id, undefined);
      else roster?.members.delete(data.user.id);
    }
  }

  private async load(guildId: string): Promise<ServerMember[]> {
    const roster: Roster = { members: new Map(), loading: undefined };
    this.rosters.set(guildId, roster);
    roster.loading = this.requests
      .request(guildId, 'all', (chunk) => takeChunk(roster, chunk))
      .catch((error: unknown) => {
        if (!hasCode(error, 'rate_limited')) throw error;
        return this.loadPages(guildId, roster);
      });
    try {
      await roster.loading;
    } catch (error) {
      if (this.rosters.get(guildId) === roster) this.rosters.delete(guildId);
      throw error;
    }
    roster.loading = undefined;
    return present(roster);
  }

  private async loadPages(guildId: string, { members }: Roster): Promise<void> {
    for (let after: string | undefined = '0'; after !== undefined;) {
      const page: APIGuildMember[] = await this.api.get(
        Routes.guildMembers(guildId),
        { limit: String(PAGE_SIZE), after },
        { patienceMs: PAGE_PATIENCE_MS },
      );
      // What an event has said since the load began is at least as new as the page.
      for (const member of page)
        if (!members.has(member.user.id)) members.set(member.user.id, toServerMember(member));
      after = page[PAGE_SIZE - 1]?.user.id;
    }
  }
}

function takeChunk({ members }: Roster, chunk: Chunk): void {
  for (const member of chunk.members) members.set(member.user.id, toServerMember(member));
  for (const id of chunk.not_found ?? []) members.delete(String(id));
}

function present({ members }: Roster): ServerMember[] {
  return [...members.values()].filter((member) => member !== undefined);
}
