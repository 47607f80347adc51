import type { ChatPostMessageResponse } from '@slack/web-api';
import { LRUCache } from 'lru-cache';
import type {
  Connector,
  ConnectorContext,
  Member,
  OutgoingMessage,
  OutgoingPart,
} from '../../shared/connector.js';
import { pause } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import { stripIrcCodes } from '../../shared/text/irc-codes.js';
import type { ChannelInfo } from '../../shared/wire.js';
import { refusalOf } from './session/failures.js';
import type { SlackConfig } from './config.js';
import { emojiName } from './outgoing/emoji.js';
import { bareName, formatPlace, isChannelId, isTimestamp, isUserId, parsePlace } from './ids.js';
import { SeenEvents } from './incoming/deliveries.js';
import { escapeEntities } from './outgoing/mrkdwn.js';
import { Pacer } from './session/pacing.js';
import type { Workspace } from './incoming/messages.js';
import { mannerOf, MESSAGE_LENGTH, renderMessage } from './outgoing/render.js';
import { type Link, Session, TIMEOUTS, type Timeouts } from './session/session.js';

const TOPIC_LENGTH = 250;

export class SlackConnector implements Connector {
  readonly events = ['join', 'part', 'topic', 'edit', 'delete', 'reaction'] as const;
  readonly limits = { messageLength: MESSAGE_LENGTH, topicLength: TOPIC_LENGTH };

  private readonly seen = new SeenEvents();
  private readonly pacer: Pacer | undefined;
  private readonly channelKeys = new LRUCache<string, string>({ max: 1000 });
  private session: Session | undefined;
  private openLink: Link | undefined;
  /** The latest one, kept through an outage for the questions that are answered from memory. */
  private workspace: Workspace | undefined;

  constructor(
    private readonly config: SlackConfig,
    private readonly context: ConnectorContext,
    private readonly timeouts: Timeouts = TIMEOUTS,
  ) {
    this.pacer = config.floodControl ? new Pacer(config.floodControl) : undefined;
  }

  get botNick(): string {
    return this.workspace?.self.nick ?? '';
  }

  async connect(): Promise<void> {
    const session = new Session(this.config, this.context, this.seen, this.timeouts);
    this.session = session;
    this.openLink = await session.open((workspace) => (this.workspace = workspace));
  }

  async close(): Promise<void> {
    this.openLink = undefined;
    await this.session?.close();
  }

  render(message: OutgoingMessage): string[] {
    if (message.replyTo) assertMessageId(message.replyTo, 'replyTo');
    const { allowMassMentions } = this.context;
    return renderMessage(message, mannerOf(message, allowMassMentions), allowMassMentions);
  }

  channelKey(text: string): string {
    const { channel, thread } = parsePlace(text);
    if (isUserId(channel)) return text;
    // A spelling keeps its first key. If that changed once we learnt the other, later messages could overtake.
    const spelling = isChannelId(channel) ? channel : bareName(channel);
    const key = this.channelKeys.get(spelling) ?? this.keyOfOtherSpelling(spelling) ?? spelling;
    this.channelKeys.set(spelling, key);
    return formatPlace({ channel: key, thread });
  }

  async send(part: OutgoingPart): Promise<string | undefined> {
    const { message, text } = part;
    const { api, users, channels, closing } = this.link;
    const place = parsePlace(message.channel);
    const channel =
      message.toUser || isUserId(place.channel)
        ? await users.directChannel(place.channel)
        : channels.resolve(place.channel);
    const waitMs = this.pacer?.reserve(channel, performance.now());
    if (waitMs) await pause(waitMs, closing);
    part.assertWanted();

    const manner = mannerOf(message, this.context.allowMassMentions);
    const posted = await (manner === 'me'
      ? api.call<ChatPostMessageResponse>('chat.meMessage', { channel, text })
      : api.call<ChatPostMessageResponse>('chat.postMessage', {
          channel,
          text,
          mrkdwn: manner !== 'verbatim',
          // Threads do not nest, so an answer to a message in one goes to that thread.
          thread_ts: place.thread ?? message.replyTo,
        }));
    return posted.ts;
  }

  async listUsers(channel: string): Promise<Member[]> {
    return this.link.members.list(this.idOf(channel));
  }

  async getModes(channel: string, nick: string): Promise<string[] | undefined> {
    return this.link.members.modes(this.idOf(channel), nick);
  }

  listChannels(): ChannelInfo[] {
    return this.workspace?.channels.list() ?? [];
  }

  async join(channel: string): Promise<void> {
    await this.link.channels.join(wholeChannel(channel));
  }

  async part(channel: string): Promise<void> {
    await this.link.channels.part(wholeChannel(channel));
  }

  async setTopic(channel: string, text: string): Promise<void> {
    const topic = escapeEntities(stripIrcCodes(text));
    if (topic.length > TOPIC_LENGTH) {
      throw new GatewayError(
        'too_large',
        `A Slack topic holds ${TOPIC_LENGTH} characters; this has ${topic.length}.`,
      );
    }
    await this.link.api.call('conversations.setTopic', { channel: this.idOf(channel), topic });
  }

  async editMessage(messageId: string, message: OutgoingMessage): Promise<void> {
    assertMessageId(messageId);
    const [text, ...more] = renderMessage(message, 'markup', this.context.allowMassMentions);
    if (more.length > 0) {
      throw new GatewayError(
        'too_large',
        `An edit must fit one Slack message of ${MESSAGE_LENGTH} characters.`,
      );
    }
    // Left to its default, an edit is parsed as if a person had typed it, and `@channel` comes alive.
    await this.link.api.call('chat.update', {
      channel: this.idOf(message.channel),
      ts: messageId,
      text,
      parse: 'none',
    });
  }

  async deleteMessage(channel: string, messageId: string): Promise<void> {
    assertMessageId(messageId);
    await this.link.api.call('chat.delete', { channel: this.idOf(channel), ts: messageId });
  }

  addReaction(channel: string, messageId: string, emoji: string): Promise<void> {
    return this.react('reactions.add', channel, messageId, emoji);
  }

  removeReaction(channel: string, messageId: string, emoji: string): Promise<void> {
    return this.react('reactions.remove', channel, messageId, emoji);
  }

  private async react(method: string, channel: string, timestamp: string, emoji: string): Promise<void> {
    assertMessageId(timestamp);
    try {
      await this.link.api.call(method, { channel: this.idOf(channel), timestamp, name: emojiName(emoji) });
    } catch (error) {
      const isAlreadySo = ['already_reacted', 'no_reaction'].includes(refusalOf(error) ?? '');
      if (!isAlreadySo) throw error;
    }
  }

  private keyOfOtherSpelling(spelling: string): string | undefined {
    const channels = this.workspace?.channels;
    const other = isChannelId(spelling) ? channels?.nameOf(spelling) : channels?.joinedIds(spelling)[0];
    return other && this.channelKeys.get(other);
  }

  private get link(): Link {
    if (!this.openLink) throw new GatewayError('not_connected', 'Not connected to Slack.');
    return this.openLink;
  }

  /** For a thread, the channel that holds it. */
  private idOf(channel: string): string {
    return this.link.channels.resolve(parsePlace(channel).channel);
  }
}

function assertMessageId(id: string, field = 'messageId'): void {
  if (isTimestamp(id)) return;
  throw new GatewayError(
    'invalid_request',
    `${field} "${id}" is no Slack message id, such as 1712345678.000100.`,
  );
}

/** A module that asks to leave a thread does not mean the whole channel. */
function wholeChannel(channel: string): string {
  if (!parsePlace(channel).thread) return channel;
  throw new GatewayError(
    'invalid_request',
    `${channel} is a thread. On Slack, only channels are joined and left.`,
  );
}
