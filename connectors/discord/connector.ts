import { GatewayDispatchEvents as Dispatch, type GatewayDispatchPayload } from 'discord-api-types/v10';
import type {
  CloseOptions,
  Connector,
  ConnectorContext,
  Member,
  OutgoingMessage,
  OutgoingPart,
} from '../../shared/connector.js';
import type { History, HistoryRequest } from '../../shared/connector-history.js';
import type { ChatFile, SlashCommand } from '../../shared/connector-rich.js';
import { RecentSpeakers } from '../../shared/recent-speakers.js';
import type { ChannelInfo } from '../../shared/wire.js';
import type { DiscordConfig } from './config.js';
import { Activity } from './incoming/activity.js';
import { EVENT_KINDS, Events } from './incoming/events.js';
import { HistoryReader } from './incoming/history.js';
import { Interactions } from './incoming/interactions.js';
import { Messages } from './incoming/messages.js';
import { MessageReader } from './incoming/reader.js';
import { MAX_LISTED_MEMBERS, MemberLists } from './members/member-lists.js';
import { MemberRequests } from './members/member-requests.js';
import { People } from './members/person.js';
import { Queries } from './members/queries.js';
import { Actions, TOPIC_LIMIT } from './outgoing/actions.js';
import { Answers } from './outgoing/answers.js';
import { Commands } from './outgoing/commands.js';
import { Personas } from './outgoing/personas.js';
import { MESSAGE_LIMIT } from './outgoing/render.js';
import { RICH_LIMITS } from './outgoing/rich.js';
import { Sender } from './outgoing/send.js';
import { Addresses } from './session/addresses.js';
import { botToken, DiscordApi } from './session/api.js';
import { Channels } from './session/channels.js';
import { Intents } from './session/intents.js';
import { Login } from './session/login.js';
import { GatewaySession } from './session/session.js';

/**
 * Built on discord.js's REST and gateway layers and not on its `Client`, which reconnects on its own terms,
 * cannot resume once it has been stopped, and answers questions about permissions from its cache.
 */
export class DiscordConnector implements Connector {
  readonly events = EVENT_KINDS;
  readonly features = ['buttons', 'card', 'files', 'visibleTo', 'as'] as const;
  readonly limits = {
    messageLength: MESSAGE_LIMIT,
    topicLength: TOPIC_LIMIT,
    listedMembers: MAX_LISTED_MEMBERS,
    ...RICH_LIMITS,
  };

  private readonly api: DiscordApi;
  private readonly session: GatewaySession;
  private readonly channels: Channels;
  private readonly addresses: Addresses;
  private readonly people: People;
  private readonly memberRequests: MemberRequests;
  private readonly queries: Queries;
  private readonly messages: Messages;
  private readonly activity: Activity;
  private readonly history: HistoryReader;
  private readonly interactions: Interactions;
  private readonly answers: Answers;
  private readonly commands: Commands;
  private readonly sender: Sender;
  private readonly actions: Actions;
  /** The parts that follow Discord's other events, in the order in which they must see each. */
  private readonly followers: { apply(payload: GatewayDispatchPayload): void }[];

  constructor(
    config: DiscordConfig,
    private readonly context: ConnectorContext,
  ) {
    const { log, allowMassMentions } = context;
    const intents = new Intents(config.intents);
    const speakers = new RecentSpeakers(() => context.configuredChannels ?? []);
    const api = (this.api = new DiscordApi(config, context.proxy, (error) => this.session.fail(error)));
    const channels = (this.channels = new Channels(intents.has('Guilds'), (name) =>
      speakers.sawChannel(name),
    ));
    const people = (this.people = new People(api));
    const addresses = (this.addresses = new Addresses(api, channels, people, speakers));
    this.session = new GatewaySession({
      token: botToken(config),
      intents,
      login: new Login(api),
      channels,
      context,
      onDispatch: (payload) => this.onDispatch(payload),
    });

    this.memberRequests = new MemberRequests((payload) => this.session.send(payload));
    const memberLists = new MemberLists(api, this.memberRequests);
    this.queries = new Queries(api, people, memberLists, this.memberRequests, intents);

    const answers = (this.answers = new Answers(api, context));
    const commands = (this.commands = new Commands(api, people, log));
    const personas = new Personas(api, channels, people, log);
    this.sender = new Sender({ api, channels, addresses, answers, personas, allowMassMentions });
    this.actions = new Actions(api, channels, addresses);

    const reader = new MessageReader(context, channels, people);
    const messages = (this.messages = new Messages(context, reader, speakers));
    const events = new Events(context, reader, channels, people);
    this.activity = new Activity(context, channels);
    this.history = new HistoryReader({ api, channels, reader, messages, speakers });
    this.interactions = new Interactions({ context, reader, channels, people, speakers, commands, answers });
    this.followers = [this.memberRequests, memberLists, messages, events, channels, this.activity];

    const losses = intents.losses();
    if (losses.length > 0) log.warn(`With these intents Discord does not send: ${losses.join('; ')}`);
  }

  get botNick(): string {
    return this.people.bot.username;
  }

  connect(): Promise<void> {
    this.api.open();
    return this.context.visiting ? this.session.visit() : this.session.open();
  }

  async close({ reconnecting }: CloseOptions): Promise<void> {
    this.memberRequests.abandon();
    const closeApi = (): Promise<void> => this.api.close(reconnecting);
    await Promise.all([this.session.close(reconnecting), this.answers.close().then(closeApi)]);
  }

  render(message: OutgoingMessage): string[] {
    return this.sender.render(message);
  }

  send(part: OutgoingPart): Promise<string> {
    return this.sender.send(part);
  }

  channelKey(channel: string): string {
    return this.addresses.key(channel);
  }

  listChannels(): ChannelInfo[] {
    return this.channels.list();
  }

  async listUsers(channel: string): Promise<Member[]> {
    return this.queries.listUsers(await this.addresses.channelId(channel));
  }

  async getModes(channel: string, nick: string): Promise<string[] | undefined> {
    return this.queries.getModes(await this.addresses.channelId(channel), nick);
  }

  join(channel: string): Promise<void> {
    return this.actions.join(channel);
  }

  part(channel: string): Promise<void> {
    return this.actions.part(channel);
  }

  setTopic(channel: string, topic: string): Promise<void> {
    return this.actions.setTopic(channel, topic);
  }

  editMessage(messageId: string, message: OutgoingMessage): Promise<void> {
    return this.sender.edit(messageId, message);
  }

  deleteMessage(channel: string, messageId: string): Promise<void> {
    return this.sender.delete(channel, messageId);
  }

  addReaction(channel: string, messageId: string, emoji: string): Promise<void> {
    return this.actions.react(channel, messageId, emoji, true);
  }

  removeReaction(channel: string, messageId: string, emoji: string): Promise<void> {
    return this.actions.react(channel, messageId, emoji, false);
  }

  typing(channel: string): Promise<void> {
    return this.actions.typing(channel);
  }

  async readHistory(request: HistoryRequest, signal: AbortSignal): Promise<History> {
    if (request.kind === 'channels') return this.activity.channelsSince(request.time, request.known);
    const channelId = await this.addresses.channelId(request.channel);
    return request.kind === 'page'
      ? this.history.page(channelId, request, signal)
      : this.history.since(channelId, request, signal);
  }

  async getAttachment(
    channel: string,
    messageId: string,
    index: number,
    signal: AbortSignal,
  ): Promise<ChatFile> {
    return this.history.attachment(await this.addresses.channelId(channel), messageId, index, signal);
  }

  async setCommands(commands: readonly SlashCommand[]): Promise<void> {
    if (!this.context.visiting) await this.commands.set(commands);
  }

  private onDispatch(payload: GatewayDispatchPayload): void {
    const { t: type, d: data } = payload;
    // Nearly every event is a message, and only two parts care for those.
    if (type === Dispatch.MessageCreate) {
      this.activity.heardMessage(data);
      this.messages.take(data);
      return;
    }
    if (type === Dispatch.InteractionCreate) this.interactions.take(data);
    else if (type === Dispatch.UserUpdate && data.id === this.people.bot.id) this.people.bot = data;
    else if (type === Dispatch.Ready) {
      this.people.bot = data.user;
      this.people.applicationId = data.application.id;
    }
    for (const follower of this.followers) follower.apply(payload);
  }
}
