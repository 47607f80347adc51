import {
  type APIAttachment,
  type APIMessage,
  type APIUser,
  MessageFlags,
  MessageType,
} from 'discord-api-types/v10';
import type { ConnectorContext, IncomingMessage, Origin } from '../../../shared/connector.js';
import { withQuoted } from '../../../shared/text/quote.js';
import type { Attachment } from '../../../shared/wire.js';
import type { People, Person } from '../members/person.js';
import { type Channel, isThread } from '../session/channel-kinds.js';
import type { Channels } from '../session/channels.js';
import { afterBotMention, showIds, wordsOf } from './text.js';

export interface Place {
  channel_id: string;
  guild_id?: string;
}

type Lists = 'mentions' | 'mention_roles' | 'attachments';

/** Discord has been known to leave out a list that would be empty. */
export type Message = Omit<APIMessage, Lists> &
  Partial<Pick<APIMessage, Lists>> &
  Place & { member?: { nick?: string | null } };

/** Stands in where Discord does not say who acted. No account can have this nick. */
export const NOBODY: Person = { id: '0', nick: 'unknown#0000' };

/** The rest are Discord's own notes, whose content (a thread's new name, say) nobody said. */
const CHAT_TYPES = [
  MessageType.Default,
  MessageType.Reply,
  MessageType.ChatInputCommand,
  MessageType.ContextMenuCommand,
];

/** A nick that could not be taken for a command, were it the first word of a text. */
const HARMLESS_NICK = /^[\p{L}\p{N}]\S*$/u;

/** Says who wrote a message, where, and in what words. Live chat, history and commands all go through it. */
export class MessageReader {
  constructor(
    private readonly context: Pick<ConnectorContext, 'commands'>,
    private readonly channels: Channels,
    private readonly people: People,
  ) {}

  /** `undefined` if it has neither words nor files, as when the content intent is missing. */
  read(message: Message, author: Person, channel?: Channel): IncomingMessage | undefined {
    const text = this.textOf(message);
    const attachments = attachmentsOf(message);
    if (text === '' && attachments.length === 0) return undefined;
    const isBot = (id: string): boolean => this.standsForBot(id, message);
    const mentionsBot = message.mentions?.some(({ id }) => isBot(id)) || message.mention_roles?.some(isBot);
    const incoming = this.origin(message, author, channel) as IncomingMessage;
    incoming.time = toIsoTime(message.timestamp);
    incoming.text = text;
    incoming.rawEvent = message;
    incoming.messageId = message.id;
    incoming.replyTo = message.type === MessageType.Reply ? message.message_reference?.message_id : undefined;
    incoming.attachments = attachments.length > 0 ? attachments.map(toAttachment) : undefined;
    incoming.mentionsBot = mentionsBot || undefined;
    incoming.forwarded = Boolean(message.message_snapshots?.length) || undefined;
    return incoming;
  }

  origin(place: Place, person: Person, channel = this.channels.get(place.channel_id)): Origin {
    const { channel_id: channelId } = place;
    const isDirect = !place.guild_id;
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

  /**
   * A webhook picks any name that it likes for each message, so that name is only a display name. A bot's answer
   * to a command comes through a webhook too, but that one has its application's id, and a true author.
   */
  authorOf({ author, member, webhook_id: webhookId, application_id: applicationId }: Message): Person {
    if (webhookId && webhookId !== applicationId && author.id !== this.people.bot.id) {
      return { id: webhookId, nick: `webhook#${webhookId}`, displayName: author.username, isBot: true };
    }
    return member ? this.people.meet(author, member.nick) : this.people.meetAgain(author);
  }

  /** Posted by the bot, under its own name or under a persona. */
  isOurs({ author, application_id: applicationId }: Pick<Message, 'author' | 'application_id'>): boolean {
    return author.id === this.people.bot.id || applicationId === this.people.applicationId;
  }

  textOf(message: Message): string {
    const words = wordsOf(message, message.author.bot === true);
    if (!words.includes('<') && !message.message_snapshots) return words;
    const request = afterBotMention(words, (id) => this.standsForBot(id, message));
    const shown = this.withNames(request ?? words, message, message.mentions);
    const typed = request === undefined ? shown : `${this.people.bot.username}: ${shown}`;
    if (!message.message_snapshots) return typed;
    const passedOn = message.message_snapshots.map(({ message: body }) =>
      this.withNames(wordsOf(body, true), message, body.mentions),
    );
    return withQuoted(typed, passedOn.join('\n'));
  }

  withNames(
    text: string,
    place: Place & Pick<Message, 'mention_channels'>,
    mentioned: readonly APIUser[] = [],
  ): string {
    return showIds(text, {
      user: (id, opensText) => {
        const user = mentioned.find((each) => each.id === id);
        const { nick } = user ? this.people.meetAgain(user) : this.people.recall(id);
        const isBare = this.context.commands?.bareNicks && (!opensText || HARMLESS_NICK.test(nick));
        return isBare ? nick : `@${nick}`;
      },
      role: (id) => signed('@', this.channels.role(place.guild_id, id)),
      channel: (id) =>
        signed('#', this.channels.get(id) ?? place.mention_channels?.find((each) => each.id === id)),
    });
  }

  /** A bot has a role of its own name, which people often pick from the list of mentions by mistake. */
  private standsForBot(id: string, { guild_id: guildId }: Place): boolean {
    const botId = this.people.bot.id;
    return id === botId || this.channels.role(guildId, id)?.tags?.bot_id === botId;
  }
}

export function isChat({ type }: Message): boolean {
  return CHAT_TYPES.includes(type);
}

/** Whether it is a bot's answer that has no words yet. They come with an update. */
export function isLoading({ flags }: Message): boolean {
  return ((flags ?? 0) & MessageFlags.Loading) !== 0;
}

/** The message's own files, then those that it forwards. */
export function attachmentsOf({ attachments = [], message_snapshots: forwards }: Message): APIAttachment[] {
  if (!forwards) return attachments;
  const bodies: Partial<APIMessage>[] = forwards.map(({ message }) => message);
  return [...attachments, ...bodies.flatMap((body) => body.attachments ?? [])];
}

/** Discord writes microseconds and an offset of zero. Cutting those off costs far less than parsing. */
function toIsoTime(timestamp: string): string {
  const isUsual = timestamp.length === 32 && timestamp.endsWith('+00:00');
  return isUsual ? `${timestamp.slice(0, 23)}Z` : new Date(timestamp).toISOString();
}

function toAttachment({ filename, url, content_type: contentType, size }: APIAttachment): Attachment {
  return { name: filename, url, contentType, size };
}

function signed(sign: string, named: { name?: string | null } | undefined): string | undefined {
  return named?.name ? sign + named.name : undefined;
}
