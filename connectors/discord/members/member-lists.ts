import {
  type APIGuildMember,
  GatewayDispatchEvents as Dispatch,
  type GatewayDispatchPayload,
  Routes,
} from 'discord-api-types/v10';
import { hasCode } from '../../../shared/errors.js';
import type { DiscordApi } from '../session/api.js';
import { MemberList, type ServerMember } from './member-list.js';
import { type Chunk, type MemberRequests, MOST_LOOK_UPS } from './member-requests.js';

/** In one server, and in all the lists that are kept. */
export const MAX_LISTED_MEMBERS = 250_000;

const PAGE_SIZE = 1000;
const PAGE_PATIENCE_MS = 60_000;
/** A list of this size can be loaded again within the time of one query. */
const QUICKLY_LOADED = 5000;

/**
 * Each server's members. Discord gives the whole list only once in 30 s, so it is loaded at the first query and
 * then follows events. A load goes on after the query that began it has run out of time.
 */
export class MemberLists {
  /** The list that was used last comes last. */
  private readonly lists = new Map<string, MemberList>();

  constructor(
    private readonly api: DiscordApi,
    private readonly requests: MemberRequests,
  ) {}

  /**
   * The members as of a request sent after this call began. Those who `matter` are fetched again. That answer
   * comes down the socket behind every earlier event, so it brings the rest of the list up to date as well.
   */
  async current(guildId: string, matter: (member: ServerMember) => boolean): Promise<ServerMember[]> {
    const isNew = !this.lists.has(guildId);
    const list = await this.whole(guildId);
    if (!isNew) {
      const members = list.all().filter((member, index) => index === 0 || matter(member));
      try {
        await this.requests.lookUp(
          guildId,
          members.map(({ id }) => id),
        );
      } catch (error) {
        const isWorthLoading = list.size <= QUICKLY_LOADED || members.length > MOST_LOOK_UPS;
        if (!hasCode(error, 'rate_limited') || !isWorthLoading) throw error;
        if (this.lists.get(guildId) === list) this.lists.delete(guildId);
      }
    }
    // A list that was dropped meanwhile has missed events.
    return this.lists.get(guildId) === list ? list.all() : this.current(guildId, matter);
  }

  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    if (type === Dispatch.Ready) this.lists.clear();
    else if (type === Dispatch.GuildCreate || type === Dispatch.GuildDelete) this.lists.delete(data.id);
    else if (type === Dispatch.GuildMemberAdd || type === Dispatch.GuildMemberUpdate)
      this.lists.get(data.guild_id)?.set(data);
    else if (type === Dispatch.GuildMemberRemove) this.lists.get(data.guild_id)?.remove(data.user.id);
    else if (type === Dispatch.GuildMembersChunk) this.takeChunk(data);
  }

  private async whole(guildId: string): Promise<MemberList> {
    const list = this.lists.get(guildId) ?? new MemberList();
    this.lists.delete(guildId);
    this.lists.set(guildId, list);
    if (!list.isWhole) await (list.loading ??= this.load(guildId, list).finally(() => list.endLoading()));
    return list;
  }

  private takeChunk(chunk: Chunk): void {
    const { guild_id: guildId = '', members = [], not_found: absent = [], chunk_count: count = 1 } = chunk;
    const list = this.lists.get(guildId);
    if (!list) return;
    // If this chunk cannot be read, the nonce stays unset, and the list is never taken for whole without it.
    const { nonce } = list;
    list.nonce = undefined;
    for (const member of members) list.set(member);
    for (const id of absent) list.remove(String(id));
    list.nonce = nonce;
    if (nonce !== undefined && chunk.nonce === nonce && chunk.chunk_index === count - 1) list.isWhole = true;
    this.makeRoomFor(list);
  }

  private async load(guildId: string, list: MemberList): Promise<void> {
    if (list.pagedTo === undefined) {
      list.nonce = this.requests.newNonce();
      await this.requests.requestAll(guildId, list.nonce).catch((error: unknown) => {
        if (!hasCode(error, 'rate_limited')) throw error;
      });
    }
    while (!list.isWhole && this.lists.get(guildId) === list) {
      const page = await this.api.get<APIGuildMember[]>(
        Routes.guildMembers(guildId),
        { limit: String(PAGE_SIZE), after: list.pagedTo ?? '0' },
        { priority: 'background', patienceMs: PAGE_PATIENCE_MS },
      );
      for (const member of page) list.setFromPage(member);
      list.pagedTo = page.at(-1)?.user.id ?? list.pagedTo;
      list.isWhole = page.length < PAGE_SIZE;
      this.makeRoomFor(list);
    }
  }

  /** Lists that are loading stay, or two large servers would keep pushing each other out before either is done. */
  private makeRoomFor(growing: MemberList): void {
    let total = 0;
    for (const { size } of this.lists.values()) total += size;
    for (const [guildId, list] of this.lists) {
      if (total <= MAX_LISTED_MEMBERS) return;
      if (list === growing || list.loading) continue;
      this.lists.delete(guildId);
      total -= list.size;
    }
  }
}
