import { LRUCache } from 'lru-cache';
import type { History, HistoryRequest } from '../../shared/connector-history.js';
import type { ChatFile } from '../../shared/connector-rich.js';
import type {
  Connector,
  ConnectorContext,
  Member,
  MemberList,
  OutgoingMessage,
  OutgoingPart,
} from '../../shared/connector.js';
import { GatewayError } from '../../shared/errors.js';
import type { ChannelInfo } from '../../shared/wire.js';
import type { SlackConfig } from './config.js';
import { bareName, formatPlace, isChannelId, isUserId, parsePlace } from './ids.js';
import { fetchAttachment } from './incoming/attachments.js';
import { HistoryReader } from './incoming/history.js';
import { Queries } from './members/queries.js';
import { edit, holderOf, react, remove, setTopic, TOPIC_LENGTH } from './outgoing/actions.js';
import { CARD_LIMITS } from './outgoing/cards.js';
import { MESSAGE_LENGTH, type Post, renderPosts } from './outgoing/render.js';
import { Sender } from './outgoing/send.js';
import { Memory } from './session/memory.js';
import { Pacer } from './session/pacing.js';
import { Session, TIMEOUTS, type Timeouts } from './session/session.js';
import type { Workspace } from './session/workspace.js';

/** What an open session offers. */
interface Link extends Workspace {
  sender: Sender;
  queries: Queries;
  history: HistoryReader;
}

export class SlackConnector implements Connector {
  readonly events = ['join', 'part', 'topic', 'edit', 'delete', 'reaction'] as const;
  readonly features = ['buttons', 'card', 'files', 'visibleTo', 'as'] as const;
  readonly limits = { messageLength: MESSAGE_LENGTH, topicLength: TOPIC_LENGTH, ...CARD_LIMITS };

  private readonly memory: Memory;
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
    this.memory = new Memory(context, timeouts.minuteMs);
    this.pacer = config.floodControl ? new Pacer(config.floodControl) : undefined;
  }

  get botNick(): string {
    return this.workspace?.self.nick ?? '';
  }

  async connect(): Promise<void> {
    const { config, context, pacer, timeouts } = this;
    this.session = new Session(config, context, this.memory, timeouts);
    const workspace = await this.session.open((loaded) => (this.workspace = loaded));
    this.openLink = {
      ...workspace,
      sender: new Sender(workspace, pacer),
      queries: new Queries(workspace.users, workspace.memberIds, timeouts.queryMs),
      history: new HistoryReader(context, workspace, {
        isPaced: pacer !== undefined,
        lookUpMs: timeouts.lookUpMs,
      }),
    };
  }

  async close(): Promise<void> {
    this.openLink = undefined;
    await this.session?.close();
  }

  /** Each part is a post as JSON, since the host keeps parts as strings. */
  render(message: OutgoingMessage): string[] {
    return renderPosts(message, this.context.allowMassMentions).map((post) => JSON.stringify(post));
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
    return this.link.sender.send(part, JSON.parse(part.text) as Post);
  }

  async listUsers(channel: string): Promise<Member[] | MemberList> {
    return this.link.queries.list(await this.idOf(channel));
  }

  async getModes(channel: string, nick: string): Promise<string[] | undefined> {
    return this.link.queries.modes(await this.idOf(channel), nick);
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
    await setTopic(this.link, channel, text);
  }

  async editMessage(messageId: string, message: OutgoingMessage): Promise<void> {
    await edit(this.link, messageId, message, this.context.allowMassMentions);
  }

  async deleteMessage(channel: string, messageId: string): Promise<void> {
    await remove(this.link, channel, messageId);
  }

  async addReaction(place: string, messageId: string, emoji: string): Promise<void> {
    await react(this.link, 'add', { place, messageId, emoji });
  }

  async removeReaction(place: string, messageId: string, emoji: string): Promise<void> {
    await react(this.link, 'remove', { place, messageId, emoji });
  }

  async readHistory(request: HistoryRequest, signal: AbortSignal): Promise<History> {
    return this.link.history.read(request, signal);
  }

  async getAttachment(
    place: string,
    messageId: string,
    index: number,
    signal: AbortSignal,
  ): Promise<ChatFile> {
    const { link } = this;
    const channel = await holderOf(link, place, messageId);
    return fetchAttachment(link.api, this.config.botToken, { channel, messageId, index }, signal);
  }

  /** Slack has only the commands that the app declares, so all that can go wrong here is a missing scope. */
  async setCommands(): Promise<void> {
    await this.link.api.requireScope('commands', 'slash commands');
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
  private idOf(channel: string): Promise<string> {
    return this.link.channels.resolve(parsePlace(channel).channel);
  }
}

/** A module that asks to leave a thread does not mean the whole channel. */
function wholeChannel(channel: string): string {
  if (!parsePlace(channel).thread) return channel;
  throw new GatewayError(
    'invalid_request',
    `${channel} is a thread. On Slack, only channels are joined and left.`,
  );
}
