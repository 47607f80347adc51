import {
  type APIThreadMember,
  GatewayDispatchEvents as Dispatch,
  type GatewayDispatchPayload,
  type GatewayGuildMemberRemoveDispatchData,
  type GatewayMessageReactionAddDispatchData,
  type GatewayThreadMembersUpdateDispatchData,
} from 'discord-api-types/v10';
import type { ConnectorContext } from '../../../shared/connector.js';
import type { EventDetail, EventKind } from '../../../shared/wire.js';
import type { People, Person } from '../members/person.js';
import { type Channel, isHidden } from '../session/channel-kinds.js';
import type { Channels } from '../session/channels.js';
import { type MessageReader, NOBODY, type Place } from './reader.js';

export const EVENT_KINDS: readonly EventKind[] = ['join', 'part', 'topic', 'edit', 'delete', 'reaction'];

type Reaction = Place &
  Pick<GatewayMessageReactionAddDispatchData, 'user_id' | 'message_id' | 'emoji' | 'member'>;

const LEFT_SERVER: EventDetail = { kind: 'part', reason: 'left the server' };

/** Passes on who came and went, topics and reactions. */
export class Events {
  constructor(
    private readonly context: Pick<ConnectorContext, 'event'>,
    private readonly reader: MessageReader,
    private readonly channels: Channels,
    private readonly people: People,
  ) {}

  /** Call it before `channels` applies the same event: a new topic is found by comparing with the old. */
  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    if (type === Dispatch.MessageReactionAdd) this.onReaction(data, true);
    else if (type === Dispatch.MessageReactionRemove) this.onReaction(data, false);
    else if (type === Dispatch.GuildMemberAdd) this.onServerMember(data, { kind: 'join' });
    else if (type === Dispatch.GuildMemberRemove) this.onServerMember(data, LEFT_SERVER);
    else if (type === Dispatch.ThreadMembersUpdate) this.onThreadMembers(data);
    else if (type === Dispatch.ChannelUpdate) this.onChannelUpdate(data);
  }

  /** Reported once and not in every channel, or a greeter module would greet in all of them. */
  private onServerMember(
    { guild_id, user }: GatewayGuildMemberRemoveDispatchData,
    detail: EventDetail,
  ): void {
    const channelId = this.channels.systemChannel(guild_id);
    if (channelId) this.emit({ channel_id: channelId, guild_id }, this.people.meet(user), detail);
  }

  private onThreadMembers(update: GatewayThreadMembersUpdateDispatchData): void {
    const place = { channel_id: update.id, guild_id: update.guild_id };
    // The server member is optional on a thread member, so do not count on it.
    const added: APIThreadMember[] = update.added_members ?? [];
    for (const { member, user_id: id = NOBODY.id } of added) {
      const person = member ? this.people.meet(member.user, member.nick) : this.people.recall(id);
      this.emit(place, person, { kind: 'join' });
    }
    for (const id of update.removed_member_ids ?? []) {
      this.emit(place, this.people.recall(id), { kind: 'part', reason: '' });
    }
  }

  private onChannelUpdate(channel: Channel): void {
    const before = this.channels.get(channel.id);
    const topic = channel.topic ?? '';
    if (!before || isHidden(channel) || topic === (before.topic ?? '')) return;
    this.emit({ channel_id: channel.id, guild_id: before.guild_id }, NOBODY, { kind: 'topic', topic });
  }

  private onReaction(reaction: Reaction, added: boolean): void {
    const { member, user_id: userId, message_id: messageId } = reaction;
    const person = member ? this.people.meet(member.user, member.nick) : this.people.recall(userId);
    const { id, name } = reaction.emoji;
    const emoji = id ? `${name ?? '_'}:${id}` : (name ?? '');
    this.emit(reaction, person, { kind: 'reaction', messageId, emoji, added });
  }

  private emit(place: Place, person: Person, detail: EventDetail): void {
    if (person.id !== this.people.bot.id)
      this.context.event({ ...this.reader.origin(place, person), ...detail });
  }
}
