import {
  type APIRole,
  GatewayDispatchEvents as Dispatch,
  type GatewayDispatchPayload,
  type GatewayGuildCreateDispatchData,
  type GatewayThreadListSyncDispatchData,
} from 'discord-api-types/v10';
import type { ChannelInfo } from '../../../shared/wire.js';
import { accessOf } from '../members/ranks.js';
import { type Channel, isHidden, isTextChannel, isThread, isVoice } from './channel-kinds.js';
import { grants, type PermissionName } from './permissions.js';

interface Guild {
  ownerId: string;
  systemChannelId: string | null | undefined;
  boostTier: number;
  roles: Map<string, APIRole>;
  botRoles: string[];
}

/** Discord has been known to leave out a list that would be empty. */
type GuildData = Pick<GatewayGuildCreateDispatchData, 'id' | 'owner_id'> &
  Partial<GatewayGuildCreateDispatchData>;

/**
 * The servers, channels and active threads that the bot is in, followed through gateway events. It gives names,
 * lists and the bot's own permissions; nobody's modes ever come from it.
 */
export class Channels {
  /** Goes up at any change that bears on names or permissions. */
  version = 0;
  private botId = '';
  private readonly guilds = new Map<string, Guild>();
  private readonly channels = new Map<string, Channel>();
  private readonly joinedThreads = new Set<string>();
  private readonly awaitedGuilds = new Set<string>();

  constructor(
    /** Without that intent, Discord describes no server at all. */
    readonly hasGuildsIntent: boolean,
    private readonly onName: (name: string) => void,
  ) {}

  /** Whether each server of this session has arrived, or is known to be in an outage. */
  get hasEveryServer(): boolean {
    return this.awaitedGuilds.size === 0;
  }

  get guildIds(): string[] {
    return [...this.guilds.keys()];
  }

  all(): Channel[] {
    return [...this.channels.values()];
  }

  get(id: string): Channel | undefined {
    return this.channels.get(id);
  }

  role(guildId: string | undefined, id: string): APIRole | undefined {
    return this.guilds.get(guildId ?? '')?.roles.get(id);
  }

  boostTier(channelId: string): number | undefined {
    return this.guilds.get(this.channels.get(channelId)?.guild_id ?? '')?.boostTier;
  }

  /** Where the server announces newcomers, if the bot can see it. */
  systemChannel(guildId: string): string | undefined {
    const channel = this.channels.get(this.guilds.get(guildId)?.systemChannelId ?? '');
    return channel && this.canView(channel) ? channel.id : undefined;
  }

  list(): ChannelInfo[] {
    return this.all()
      .filter((each) => (isTextChannel(each) || this.joinedThreads.has(each.id)) && this.canView(each))
      .map(({ id, name }) => ({ channel: id, channelName: name ?? id }));
  }

  canView(channel: Channel): boolean {
    return grants(this.botPermissions(channel) ?? 0n, 'View Channel');
  }

  /** True only where we know it. Elsewhere, as in a direct message, Discord has to be asked. */
  lacks(channel: Channel | undefined, name: PermissionName): boolean {
    const permissions = channel && this.botPermissions(channel);
    return permissions !== undefined && !grants(permissions, name);
  }

  setJoined(threadId: string, joined: boolean): void {
    if (joined && this.channels.has(threadId)) this.joinedThreads.add(threadId);
    else this.joinedThreads.delete(threadId);
  }

  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    switch (type) {
      case Dispatch.Ready:
        this.startSession(data.user.id, data.guilds);
        break;
      case Dispatch.GuildCreate:
        this.awaitedGuilds.delete(data.id);
        if (!data.unavailable) this.addGuild(data);
        break;
      case Dispatch.GuildUpdate:
        this.setGuild(data, this.guilds.get(data.id)?.botRoles ?? []);
        break;
      case Dispatch.GuildDelete:
        this.awaitedGuilds.delete(data.id);
        // A server in an outage keeps its channels, so that a name which it shares stays ambiguous.
        if (!data.unavailable) this.removeGuild(data.id);
        break;
      case Dispatch.GuildRoleCreate:
      case Dispatch.GuildRoleUpdate:
        this.guilds.get(data.guild_id)?.roles.set(data.role.id, data.role);
        break;
      case Dispatch.GuildRoleDelete:
        this.guilds.get(data.guild_id)?.roles.delete(data.role_id);
        break;
      case Dispatch.GuildMemberUpdate: {
        const guild = this.guilds.get(data.guild_id);
        if (!guild || data.user.id !== this.botId) return;
        guild.botRoles = data.roles;
        break;
      }
      case Dispatch.ChannelCreate:
      case Dispatch.ChannelUpdate:
      case Dispatch.ThreadCreate:
      case Dispatch.ThreadUpdate:
        this.setChannel(data, data.guild_id);
        break;
      case Dispatch.ChannelDelete:
      case Dispatch.ThreadDelete:
        this.removeChannels((each) => each.id === data.id || (isThread(each) && each.parent_id === data.id));
        break;
      case Dispatch.ThreadListSync:
        this.syncThreads(data);
        break;
      case Dispatch.ThreadMemberUpdate:
        if (data.id) this.setJoined(data.id, true);
        return;
      case Dispatch.ThreadMembersUpdate:
        if (data.added_members?.some((member) => member.user_id === this.botId))
          this.setJoined(data.id, true);
        if (data.removed_member_ids?.includes(this.botId)) this.setJoined(data.id, false);
        return;
      default:
        return;
    }
    this.version++;
  }

  private startSession(botId: string, guilds: readonly { id: string }[] = []): void {
    this.botId = botId;
    const ids = new Set(guilds.map(({ id }) => id));
    for (const id of this.guildIds) if (!ids.has(id)) this.removeGuild(id);
    this.awaitedGuilds.clear();
    if (this.hasGuildsIntent) for (const id of ids) this.awaitedGuilds.add(id);
  }

  private addGuild(guild: GuildData): void {
    const { id, members = [], channels = [], threads = [] } = guild;
    this.removeGuild(id);
    this.setGuild(guild, members.find(({ user }) => user.id === this.botId)?.roles ?? []);
    for (const channel of [...channels, ...threads]) this.setChannel(channel, id);
  }

  private setGuild(guild: GuildData, botRoles: string[]): void {
    this.guilds.set(guild.id, {
      ownerId: guild.owner_id,
      systemChannelId: guild.system_channel_id,
      boostTier: guild.premium_tier ?? 0,
      roles: new Map(guild.roles?.map((role) => [role.id, role])),
      botRoles,
    });
  }

  private removeGuild(id: string): void {
    if (this.guilds.delete(id)) this.removeChannels((channel) => channel.guild_id === id);
  }

  private syncThreads(sync: Partial<GatewayThreadListSyncDispatchData>): void {
    const { guild_id: guildId, channel_ids: parents, threads = [], members = [] } = sync;
    this.removeChannels(
      (each) =>
        isThread(each) && each.guild_id === guildId && (parents?.includes(each.parent_id ?? '') ?? true),
    );
    for (const thread of threads) this.setChannel(thread, guildId);
    for (const { id } of members) if (id) this.setJoined(id, true);
  }

  private setChannel(channel: Channel, guild_id: string | undefined): void {
    const { id, type, name, parent_id, topic, permission_overwrites, last_message_id } = channel;
    if (name && !isHidden(channel)) this.onName(name);
    if (isHidden(channel) || channel.thread_metadata?.archived) {
      this.channels.delete(id);
      this.joinedThreads.delete(id);
    } else if (guild_id) {
      this.channels.set(id, {
        id,
        type,
        name,
        parent_id,
        topic,
        permission_overwrites,
        guild_id,
        last_message_id,
      });
      if (channel.member) this.joinedThreads.add(id);
    }
  }

  private removeChannels(matches: (channel: Channel) => boolean): void {
    for (const { id } of this.all().filter(matches)) {
      this.channels.delete(id);
      this.joinedThreads.delete(id);
    }
  }

  private botPermissions(channel: Channel): bigint | undefined {
    const guildId = channel.guild_id ?? '';
    const guild = this.guilds.get(guildId);
    const ruling = isThread(channel) ? this.channels.get(channel.parent_id ?? '') : channel;
    if (!guild || !ruling) return undefined;
    const overwrites = ruling.permission_overwrites ?? [];
    const rules = {
      guildId,
      ownerId: guild.ownerId,
      roles: guild.roles,
      overwrites,
      isVoice: isVoice(ruling),
    };
    return accessOf({ id: this.botId, roles: guild.botRoles }, rules, Date.now()).permissions;
  }
}
