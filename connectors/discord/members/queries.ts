import { type APIGuild, type APIThreadMember, ChannelType, Routes } from 'discord-api-types/v10';
import type { Member } from '../../../shared/connector.js';
import { GatewayError } from '../../../shared/errors.js';
import { FreshRequests } from '../../../shared/fresh-requests.js';
import type { DiscordApi } from '../session/api.js';
import { type Channel, isHidden, isThread, isVoice } from '../session/channel-kinds.js';
import { absentIfNotFound } from '../session/failures.js';
import type { Intents } from '../session/intents.js';
import { grants } from '../session/permissions.js';
import { toServerMember } from './member-list.js';
import { MAX_LISTED_MEMBERS, type MemberLists } from './member-lists.js';
import { MemberLookUp } from './member-look-up.js';
import type { MemberRequests } from './member-requests.js';
import type { People, User } from './person.js';
import { type AccessRules, accessOf, accessOfMany } from './ranks.js';

const THREAD_PAGE_SIZE = 100;

/** Who is in a channel, and with which modes. Roles, overwrites and the owner are fetched for every answer. */
export class Queries {
  private readonly lists = new FreshRequests<Member[]>();
  private readonly channels = new FreshRequests<Channel>();
  private readonly guilds = new FreshRequests<APIGuild>();
  private readonly lookUp: MemberLookUp;

  constructor(
    private readonly api: DiscordApi,
    private readonly people: People,
    private readonly memberLists: MemberLists,
    requests: MemberRequests,
    private readonly intents: Intents,
  ) {
    this.lookUp = new MemberLookUp(api, people, requests, (guildId) => this.everyoneIn(guildId));
  }

  listUsers(channelId: string): Promise<Member[]> {
    return this.lists.get(channelId, () => this.fetchList(channelId));
  }

  async getModes(channelId: string, nick: string): Promise<string[] | undefined> {
    const channel = await this.fetchChannel(channelId);
    if (!channel.guild_id) {
      const wanted = nick.toLowerCase();
      return this.inPrivate(channel).find((each) => each.ident === nick || each.nick.toLowerCase() === wanted)
        ?.modes;
    }
    const [rules, member] = await Promise.all([
      this.fetchRules(channel, channel.guild_id),
      this.lookUp.find(channel.guild_id, nick),
    ]);
    if (!member) return undefined;
    const { permissions, modes } = accessOf(toServerMember(member), rules, Date.now());
    if (!grants(permissions, 'View Channel')) return undefined;
    if (channel.type !== ChannelType.PrivateThread || grants(permissions, 'Manage Threads')) return modes;
    const invited = await this.api
      .get(Routes.threadMembers(channelId, member.user.id))
      .catch(absentIfNotFound);
    return invited ? modes : undefined;
  }

  private async fetchList(channelId: string): Promise<Member[]> {
    const channel = await this.fetchChannel(channelId);
    if (!channel.guild_id) return this.inPrivate(channel);
    if (!this.intents.has('GuildMembers')) {
      throw new GatewayError(
        'forbidden',
        'Listing members needs the GuildMembers intent: add GUILD_MEMBERS to intents, and switch on ' +
          'Server Members Intent under Bot in the Developer Portal',
      );
    }
    const rules = await this.fetchRules(channel, channel.guild_id);
    if (rules.memberCount > MAX_LISTED_MEMBERS) {
      throw new GatewayError(
        'too_large',
        `Members are listed only in servers of up to ${MAX_LISTED_MEMBERS}`,
      );
    }
    const accessFor = accessOfMany(rules, Date.now());
    const [members, invited] = await Promise.all([
      this.memberLists.current(channel.guild_id, (member) => accessFor(member).modes.length > 0),
      channel.type === ChannelType.PrivateThread ? this.fetchInvited(channelId) : undefined,
    ]);
    const listed: Member[] = [];
    for (const member of members) {
      const { permissions, modes } = accessFor(member);
      const isLetIn = !invited || invited.has(member.id) || grants(permissions, 'Manage Threads');
      if (isLetIn && grants(permissions, 'View Channel')) listed.push(this.toMember(member, modes));
    }
    return listed;
  }

  private async everyoneIn(guildId: string): Promise<User[] | undefined> {
    if (!this.intents.has('GuildMembers')) return undefined;
    const { approximate_member_count: count = 0 } = await this.fetchGuild(guildId);
    return count > MAX_LISTED_MEMBERS ? undefined : this.memberLists.current(guildId, () => false);
  }

  private fetchGuild(id: string): Promise<APIGuild> {
    return this.guilds.get(id, () => this.api.get(Routes.guild(id), { with_counts: 'true' }));
  }

  private async fetchChannel(id: string): Promise<Channel> {
    const channel = await this.channels.get(id, () => this.api.get(Routes.channel(id)));
    if (isHidden(channel))
      throw new GatewayError('forbidden', `The bot may not view the Discord channel ${id}`);
    return channel;
  }

  private async fetchRules(
    channel: Channel,
    guildId: string,
  ): Promise<AccessRules & { memberCount: number }> {
    const [guild, ruling] = await Promise.all([
      this.fetchGuild(guildId),
      isThread(channel) && channel.parent_id ? this.fetchChannel(channel.parent_id) : channel,
    ]);
    return {
      guildId,
      ownerId: guild.owner_id,
      roles: new Map(guild.roles.map((role) => [role.id, role])),
      overwrites: ruling.permission_overwrites ?? [],
      isVoice: isVoice(ruling),
      memberCount: guild.approximate_member_count ?? 0,
    };
  }

  private async fetchInvited(threadId: string): Promise<Set<string | undefined>> {
    const invited = new Set<string | undefined>();
    for (let after: string | undefined = '0'; after !== undefined;) {
      const query = { with_member: 'true', limit: String(THREAD_PAGE_SIZE), after };
      const page: APIThreadMember[] = await this.api.get(Routes.threadMembers(threadId), query);
      for (const member of page) invited.add(member.user_id);
      after = page[THREAD_PAGE_SIZE - 1]?.user_id;
    }
    return invited;
  }

  private inPrivate({ recipients = [] }: Channel): Member[] {
    return [...recipients, this.people.bot].map((user) => this.toMember(user, []));
  }

  private toMember(user: User, modes: string[]): Member {
    return { nick: this.people.nickOf(user), ident: user.id, hostname: user.id, modes };
  }
}
