import {
  type APIAttachment,
  type APIThreadMember,
  GatewayDispatchEvents as Dispatch,
  type GatewayDispatchPayload,
  type GatewayGuildMemberRemoveDispatchData,
  type GatewayMessageCreateDispatchData as Message,
  type GatewayMessageReactionAddDispatchData,
  type GatewayThreadMembersUpdateDispatchData,
  LimitedCollection,
  MessageType,
} from 'discord.js';
import type { ConnectorContext, Origin } from '../../../shared/connector.js';
import type { Attachment, EventDetail, EventKind } from '../../../shared/wire.js';
import { type Channel, isHidden, isThread } from '../session/channel-kinds.js';
import type { Directory } from '../session/channels.js';
import { afterBotMention, showIds, wordsOf } from './text.js';
import type { People, Person } from '../members/person.js';

export const EVENT_KINDS: readonly EventKind[] = ['join', 'part', 'topic', 'edit', 'delete', 'reaction'];

interface Place {
  channel_id: string;
  guild_id?: string;
}

type Reaction = Place &
  Pick<GatewayMessageReactionAddDispatchData, 'user_id' | 'message_id' | 'emoji' | 'member'>;

/** The rest are Discord's own notes, whose content (a thread's new name, say) nobody said. */
const CHAT_TYPES = [
  MessageType.Default,
  MessageType.Reply,
  MessageType.ChatInputCommand,
  MessageType.ContextMenuCommand,
];
const LEFT_SERVER: EventDetail = { kind: 'part', reason: 'left the server' };
const REMEMBERED_MESSAGES = 10_000;
/** Pinning a message repeats its last edit, however old. */
const STALE_EDIT_MS = 10 * 60_000;
/** Stands in where Discord does not say who acted. No account can have this nick. */
const NOBODY: Person = { id: '0', nick: 'unknown#0000' };

/** Turns gateway events into messages and events. It never waits, so they keep Discord's order. */
export class Inbound {
  private readonly recent = new LimitedCollection<string, { author: Person; editedAt: string | null }>({
    maxSize: REMEMBERED_MESSAGES,
  });

  constructor(
    private readonly context: ConnectorContext,
    private readonly directory: Directory,
    private readonly people: People,
  ) {}

  /** Call it before the directory applies the same event: a new topic is found by comparing with the old. */
  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    if (type === Dispatch.MessageCreate) this.onMessage(data);
    else if (type === Dispatch.MessageUpdate) this.onUpdate(data);
    else if (type === Dispatch.MessageDelete) this.onDelete(data, [data.id]);
    else if (type === Dispatch.MessageDeleteBulk) this.onDelete(data, data.ids);
    else if (type === Dispatch.MessageReactionAdd) this.onReaction(data, true);
    else if (type === Dispatch.MessageReactionRemove) this.onReaction(data, false);
    else if (type === Dispatch.GuildMemberAdd) this.onServerMember(data, { kind: 'join' });
    else if (type === Dispatch.GuildMemberRemove) this.onServerMember(data, LEFT_SERVER);
    else if (type === Dispatch.ThreadMembersUpdate) this.onThreadMembers(data);
    else if (type === Dispatch.ChannelUpdate) this.onChannelUpdate(data);
  }

  private onMessage(message: Message): void {
    if (!CHAT_TYPES.includes(message.type) || this.recent.has(message.id)) return;
    const author = this.authorOf(message);
    this.recent.set(message.id, { author, editedAt: null });
    if (author.id === this.people.bot.id) return;

    const text = this.textOf(message);
    const attachments = bodiesOf(message).flatMap((body) => body.attachments.map(toAttachment));
    if (text === '' && attachments.length === 0) {
      this.context.dropped('no_content');
      return;
    }
    const mentionsBot =
      message.mentions.some(({ id }) => id === this.people.bot.id) ||
      message.mention_roles.some((id) => this.standsForBot(id, message));
    this.context.message({
      ...this.origin(message, author),
      time: new Date(message.timestamp).toISOString(),
      text,
      rawEvent: message,
      messageId: message.id,
      replyTo: message.type === MessageType.Reply ? message.message_reference?.message_id : undefined,
      attachments: attachments.length > 0 ? attachments : undefined,
      mentionsBot: mentionsBot || undefined,
    });
  }

  /** Link previews and pins are updates too, but only an edit moves `edited_timestamp`. */
  private onUpdate(message: Message): void {
    const editedAt = message.edited_timestamp;
    if (!editedAt || !CHAT_TYPES.includes(message.type)) return;
    const known = this.recent.get(message.id);
    if (known ? known.editedAt === editedAt : Date.now() - Date.parse(editedAt) > STALE_EDIT_MS) return;
    const author = this.authorOf(message);
    this.recent.set(message.id, { author, editedAt });
    const text = this.textOf(message);
    if (text !== '') this.emit(message, author, { kind: 'edit', messageId: message.id, text }, editedAt);
  }

  private onDelete(place: Place, messageIds: string[]): void {
    for (const messageId of messageIds) {
      this.emit(place, this.recent.get(messageId)?.author ?? NOBODY, { kind: 'delete', messageId });
    }
  }

  /** Reported once and not in every channel, or a greeter module would greet in all of them. */
  private onServerMember(
    { guild_id, user }: GatewayGuildMemberRemoveDispatchData,
    detail: EventDetail,
  ): void {
    const channelId = this.directory.systemChannel(guild_id);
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
    const before = this.directory.channel(channel.id);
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

  private emit(place: Place, person: Person, detail: EventDetail, time?: string): void {
    if (person.id === this.people.bot.id) return;
    this.context.event({
      ...this.origin(place, person),
      time: time && new Date(time).toISOString(),
      ...detail,
    });
  }

  private origin({ channel_id: channelId, guild_id: guildId }: Place, person: Person): Origin {
    const channel = this.directory.channel(channelId);
    const isDirect = !guildId;
    return {
      channel: channelId,
      channelId,
      channelName: channel?.name ?? (isDirect ? person.nick : channelId),
      parentChannel: (channel && isThread(channel) && channel.parent_id) || undefined,
      isDirect,
      nick: person.nick,
      ident: person.id,
      userHost: person.id,
      userId: person === NOBODY ? undefined : person.id,
      displayName: person.displayName,
      isBot: person.isBot,
    };
  }

  /** A webhook picks any name that it likes for each message, so that name is only a display name. */
  private authorOf({ author, member, webhook_id: webhookId }: Message): Person {
    if (webhookId && author.id !== this.people.bot.id) {
      return { id: webhookId, nick: `webhook#${webhookId}`, displayName: author.username, isBot: true };
    }
    return this.people.meet(author, member?.nick);
  }

  private textOf(message: Message): string {
    const bodies = bodiesOf(message);
    const words = bodies.map(wordsOf).filter(Boolean).join('\n');
    const request = afterBotMention(words, (id) => this.standsForBot(id, message));
    const text = showIds(request ?? words, {
      user: (id) => {
        const user = bodies.flatMap(({ mentions }) => mentions).find((mentioned) => mentioned.id === id);
        return (user ? this.people.meet(user) : this.people.recall(id)).nick;
      },
      role: (id) => this.directory.role(message.guild_id, id)?.name,
      channel: (id) => this.directory.channel(id)?.name ?? undefined,
    });
    return request === undefined ? text : `${this.people.bot.username}: ${text}`;
  }

  /** A bot has a role of its own name, which people often pick from the list of mentions by mistake. */
  private standsForBot(id: string, { guild_id: guildId }: Place): boolean {
    const botId = this.people.bot.id;
    return id === botId || this.directory.role(guildId, id)?.tags?.bot_id === botId;
  }
}

type Body = Pick<Message, 'content' | 'embeds' | 'attachments' | 'mentions'>;

/** The message itself, then whatever it forwards. */
function bodiesOf(message: Message): Body[] {
  return [message, ...(message.message_snapshots ?? []).map((snapshot) => snapshot.message)];
}

function toAttachment({ filename, url, content_type: contentType, size }: APIAttachment): Attachment {
  return { name: filename, url, contentType, size };
}
