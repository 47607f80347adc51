import { GatewayDispatchEvents as Dispatch, type GatewayDispatchPayload } from 'discord.js';
import type {
  CloseOptions,
  Connector,
  ConnectorContext,
  Member,
  OutgoingMessage,
  OutgoingPart,
} from '../../shared/connector.js';
import type { ChannelInfo } from '../../shared/wire.js';
import { Actions, TOPIC_LIMIT } from './outgoing/actions.js';
import { DiscordApi } from './session/api.js';
import type { DiscordConfig } from './config.js';
import { Directory } from './session/channels.js';
import { EVENT_KINDS, Inbound } from './incoming/messages.js';
import { Intents } from './session/intents.js';
import { MESSAGE_LIMIT } from './outgoing/render.js';
import { MemberRequests } from './members/member-requests.js';
import { Outbound } from './outgoing/send.js';
import { People } from './members/person.js';
import { MAX_LISTED_MEMBERS, Queries } from './members/queries.js';
import { Rosters } from './members/member-list.js';
import { GatewaySession } from './session/session.js';

/**
 * Built on discord.js's REST and gateway layers and not on its `Client`, which reconnects on its own terms,
 * cannot resume once it has been stopped, and answers questions about permissions from its cache.
 */
export class DiscordConnector implements Connector {
  readonly events = EVENT_KINDS;
  readonly limits = {
    messageLength: MESSAGE_LIMIT,
    topicLength: TOPIC_LIMIT,
    listedMembers: MAX_LISTED_MEMBERS,
  };

  private readonly api: DiscordApi;
  private readonly session: GatewaySession;
  private readonly directory: Directory;
  private readonly people: People;
  private readonly memberRequests: MemberRequests;
  private readonly rosters: Rosters;
  private readonly inbound: Inbound;
  private readonly outbound: Outbound;
  private readonly actions: Actions;
  private readonly queries: Queries;

  constructor(config: DiscordConfig, context: ConnectorContext) {
    const token = config.token.replace(/^Bot /, '');
    const intents = new Intents(config.intents);
    const api = (this.api = new DiscordApi(config, token, (error) => this.session.fail(error)));
    const directory = (this.directory = new Directory(intents.has('Guilds')));
    const people = (this.people = new People(api));
    const onDispatch = (payload: GatewayDispatchPayload): void => this.onDispatch(payload);
    this.session = new GatewaySession({ token, intents, api, directory, context, onDispatch });
    this.memberRequests = new MemberRequests((payload) => this.session.send(payload));
    this.rosters = new Rosters(api, this.memberRequests);
    this.inbound = new Inbound(context, directory, people);
    this.outbound = new Outbound(api, directory, people, context.allowMassMentions);
    this.actions = new Actions(api, directory);
    this.queries = new Queries(api, people, this.rosters, intents);

    const losses = intents.losses();
    if (losses.length > 0) context.log.warn(`With these intents Discord does not send: ${losses.join('; ')}`);
  }

  get botNick(): string {
    return this.people.bot.username;
  }

  connect(): Promise<void> {
    this.api.open();
    return this.session.open();
  }

  async close({ reconnecting }: CloseOptions): Promise<void> {
    this.memberRequests.abandon();
    await Promise.all([this.session.close(reconnecting), this.api.close(reconnecting)]);
  }

  render(message: OutgoingMessage): string[] {
    return this.outbound.render(message);
  }

  send(part: OutgoingPart): Promise<string> {
    return this.outbound.send(part);
  }

  channelKey(channel: string): string {
    return this.directory.key(channel);
  }

  listChannels(): ChannelInfo[] {
    return this.directory.list();
  }

  async listUsers(channel: string): Promise<Member[]> {
    return this.queries.listUsers(this.directory.resolve(channel));
  }

  async getModes(channel: string, nick: string): Promise<string[] | undefined> {
    return this.queries.getModes(this.directory.resolve(channel), nick);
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
    return this.outbound.edit(messageId, message);
  }

  deleteMessage(channel: string, messageId: string): Promise<void> {
    return this.actions.deleteMessage(channel, messageId);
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

  private onDispatch(payload: GatewayDispatchPayload): void {
    if (payload.t === Dispatch.Ready) this.people.bot = payload.d.user;
    if (payload.t === Dispatch.UserUpdate && payload.d.id === this.people.bot.id) this.people.bot = payload.d;
    this.memberRequests.apply(payload);
    this.rosters.apply(payload);
    this.inbound.apply(payload);
    this.directory.apply(payload);
  }
}
