import {
  type APIRole,
  GatewayDispatchEvents as Dispatch,
  type GatewayDispatchPayload,
  LimitedCollection,
} from 'discord.js';
import { GatewayError } from '../../../shared/errors.js';
import type { ChannelInfo } from '../../../shared/wire.js';
import { type Channel, isHidden, isTextChannel, isThread } from './channel-kinds.js';
import { isId } from './ids.js';
import { accessOf } from '../members/ranks.js';

interface Guild {
  ownerId: string;
  systemChannelId: string | null;
  roles: Map<string, APIRole>;
  botRoles: string[];
}

interface GuildSettings {
  id: string;
  owner_id: string;
  system_channel_id: string | null;
  roles: APIRole[];
}

const REMEMBERED_NAMES = 1000;

/**
 * The servers, channels and active threads that the bot is in, followed through gateway events. It gives names
 * and lists; nobody's modes ever come from it.
 */
export class Directory {
  private botId = '';
  private readonly guilds = new Map<string, Guild>();
  private readonly channels = new Map<string, Channel>();
  private readonly joinedThreads = new Set<string>();
  private readonly awaitedGuilds = new Set<string>();
  private readonly keysByName = new LimitedCollection<string, string>({ maxSize: REMEMBERED_NAMES });
  /** Built on demand and dropped at any change, since every send by name reads it. */
  private idsByName: Map<string, string[]> | undefined;

  /** Without the Guilds intent, Discord describes no server at all. */
  constructor(private readonly hasGuildsIntent: boolean) {}

  get isComplete(): boolean {
    return this.awaitedGuilds.size === 0;
  }

  get guildIds(): string[] {
    return [...this.guilds.keys()];
  }

  channel(id: string): Channel | undefined {
    return this.channels.get(id);
  }

  role(guildId: string | undefined, id: string): APIRole | undefined {
    return this.guilds.get(guildId ?? '')?.roles.get(id);
  }

  /** Where the server announces newcomers, if the bot can see it. */
  systemChannel(guildId: string): string | undefined {
    const channel = this.channels.get(this.guilds.get(guildId)?.systemChannelId ?? '');
    return channel && this.canView(channel) ? channel.id : undefined;
  }

  list(): ChannelInfo[] {
    return [...this.channels.values()]
      .filter(
        (channel) => (isTextChannel(channel) || this.joinedThreads.has(channel.id)) && this.canView(channel),
      )
      .map(({ id, name }) => ({ channel: id, channelName: name ?? id }));
  }

  /** The id of a channel that a module gave by id or by name. */
  resolve(channel: string): string {
    if (isId(channel)) return channel;
    if (!this.hasGuildsIntent) {
      throw new GatewayError('not_found', `Finding "${channel}" by name needs the Guilds intent; use its id`);
    }
    const [id, ...others] = this.idsNamed(channel);
    if (others.length > 0) {
      const ids = [id, ...others].join(', ');
      throw new GatewayError(
        'invalid_request',
        `The name "${channel}" is ambiguous; use one of the ids ${ids}`,
      );
    }
    if (!this.isComplete) {
      const message = `A Discord server is unavailable, so "${channel}" may be ambiguous; use the channel's id`;
      throw new GatewayError('not_connected', message, { retryAfterMs: 1000 });
    }
    if (!id) throw new GatewayError('not_found', `The bot can see no Discord channel named "${channel}"`);
    return id;
  }

  /**
   * The same for a channel's id and each spelling of its name. A name keeps its first key, even one given before
   * the channel was known: with a new key, later messages could overtake those still queued.
   */
  key(channel: string): string {
    if (isId(channel)) return channel;
    return this.keysByName.ensure(foldName(channel), (name) => {
      const [id, ...others] = this.idsNamed(channel);
      return id && others.length === 0 ? id : name;
    });
  }

  setJoined(threadId: string, joined: boolean): void {
    if (joined && this.channels.has(threadId)) this.joinedThreads.add(threadId);
    else this.joinedThreads.delete(threadId);
  }

  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    switch (type) {
      case Dispatch.Ready:
        this.botId = data.user.id;
        for (const known of [this.guilds, this.channels, this.joinedThreads, this.awaitedGuilds])
          known.clear();
        if (this.hasGuildsIntent) for (const { id } of data.guilds) this.awaitedGuilds.add(id);
        break;
      case Dispatch.GuildCreate:
        if (data.unavailable) return;
        this.removeGuild(data.id);
        this.setGuild(data, data.members.find(({ user }) => user.id === this.botId)?.roles ?? []);
        for (const channel of [...data.channels, ...data.threads]) this.setChannel(channel, data.id);
        break;
      case Dispatch.GuildUpdate:
        this.setGuild(data, this.guilds.get(data.id)?.botRoles ?? []);
        break;
      case Dispatch.GuildDelete:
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
        for (const thread of data.threads) this.setChannel(thread, data.guild_id);
        for (const { id } of data.members) if (id) this.setJoined(id, true);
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
    this.idsByName = undefined;
  }

  private setGuild(guild: GuildSettings, botRoles: string[]): void {
    const roles = new Map(guild.roles.map((role) => [role.id, role]));
    this.guilds.set(guild.id, {
      ownerId: guild.owner_id,
      systemChannelId: guild.system_channel_id,
      roles,
      botRoles,
    });
  }

  private removeGuild(id: string): void {
    if (this.guilds.delete(id)) this.removeChannels((channel) => channel.guild_id === id);
    this.awaitedGuilds.delete(id);
  }

  private setChannel(channel: Channel, guildId: string | undefined): void {
    const { id, type, name, parent_id, topic, permission_overwrites } = channel;
    if (isHidden(channel) || channel.thread_metadata?.archived) {
      this.channels.delete(id);
      this.joinedThreads.delete(id);
    } else if (guildId) {
      this.channels.set(id, { id, type, name, parent_id, topic, permission_overwrites, guild_id: guildId });
      if (channel.member) this.joinedThreads.add(id);
    }
  }

  private removeChannels(matches: (channel: Channel) => boolean): void {
    for (const { id } of [...this.channels.values()].filter(matches)) {
      this.channels.delete(id);
      this.joinedThreads.delete(id);
    }
  }

  /** Threads are left out: anyone can start one, and could name it so as to catch messages meant for others. */
  private idsNamed(name: string): string[] {
    if (!this.idsByName) {
      this.idsByName = new Map();
      for (const channel of this.channels.values()) {
        if (!isTextChannel(channel) || !this.canView(channel)) continue;
        const folded = foldName(channel.name ?? '');
        this.idsByName.set(folded, [...(this.idsByName.get(folded) ?? []), channel.id]);
      }
    }
    return this.idsByName.get(foldName(name)) ?? [];
  }

  private canView(channel: Channel): boolean {
    const guildId = channel.guild_id ?? '';
    const guild = this.guilds.get(guildId);
    const ruling = isThread(channel) ? this.channels.get(channel.parent_id ?? '') : channel;
    if (!guild || !ruling) return false;
    const rules = { ...guild, guildId, overwrites: ruling.permission_overwrites ?? [] };
    return accessOf({ id: this.botId, roles: guild.botRoles }, rules, Date.now()).canView;
  }
}

function foldName(name: string): string {
  return name.replace(/^#/, '').toLowerCase();
}
