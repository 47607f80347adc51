import type { History, HistoryRequest } from '../../shared/connector-history.js';
import type {
  CloseOptions,
  Connector,
  ConnectorContext,
  MemberList,
  OutgoingMessage,
  OutgoingPart,
} from '../../shared/connector.js';
import type { ChannelInfo, EventKind } from '../../shared/wire.js';
import type { IrcConfig } from './config.js';
import { Actions } from './outgoing/actions.js';
import { LINE_BYTES, MAX_LINES, renderLines, roomAfterPrefix } from './outgoing/render.js';
import { Link } from './session/link.js';
import { notConnected } from './session/refusals.js';
import { ServerRules } from './session/server-rules.js';
import type { Session } from './session/session.js';

const UNPACED_WINDOW = 64;
const EVENTS: readonly EventKind[] = ['join', 'part', 'quit', 'kick', 'nick', 'mode', 'topic', 'notice'];

export class IrcConnector implements Connector {
  events = EVENTS;
  readonly limits = { lineBytes: LINE_BYTES, lines: MAX_LINES };
  readonly sendWindow: number;
  // Present only while the server carries their tags.
  declare typing?: Connector['typing'];
  declare addReaction?: Connector['addReaction'];
  declare removeReaction?: Connector['removeReaction'];
  private readonly link: Link;
  private readonly actions: Actions;
  private readonly room: number;
  /** Those of the latest session that got in, for what is queued between sessions. */
  private rules = new ServerRules();

  constructor(
    config: IrcConfig,
    private readonly context: ConnectorContext,
  ) {
    this.link = new Link(config, context);
    this.room = roomAfterPrefix(this.link.identity);
    this.actions = new Actions(this.link, this.room);
    this.sendWindow = config.floodControl ? 1 : UNPACED_WINDOW;
  }

  get botNick(): string {
    return this.link.session?.nick.current ?? this.link.identity.nick;
  }

  async connect(): Promise<void> {
    const session = await this.link.connect();
    this.rules = session.rules;
    this.offerTagActions(session);
  }

  close({ quitMessage }: CloseOptions): Promise<void> {
    return this.link.close(quitMessage);
  }

  render(message: OutgoingMessage): string[] {
    return renderLines(message, this.room);
  }

  send(part: OutgoingPart): Promise<string | undefined> {
    return this.link.session?.sender.send(part) ?? Promise.reject(notConnected());
  }

  channelKey(channel: string): string {
    return this.rules.fold(channel);
  }

  foldCase(name: string): string {
    return this.rules.fold(name);
  }

  listChannels(): ChannelInfo[] {
    return this.link.session?.members.all().map(({ name }) => ({ channel: name, channelName: name })) ?? [];
  }

  async listUsers(channel: string, signal: AbortSignal): Promise<MemberList> {
    return this.link.live().queries.listUsers(channel, signal);
  }

  async getModes(channel: string, nick: string, signal: AbortSignal): Promise<string[] | undefined> {
    return this.link.live().queries.getModes(channel, nick, signal);
  }

  async readHistory(request: HistoryRequest, signal: AbortSignal): Promise<History> {
    return (await this.link.live().history()).read(request, signal);
  }

  join(channel: string, key?: string): Promise<void> {
    return this.actions.join(channel, key);
  }

  async part(channel: string): Promise<void> {
    // Behind a bouncer, a visitor and the running gateway are one user.
    if (!this.context.visiting || !this.link.live().bouncer.isPresent) await this.actions.part(channel);
  }

  kick(channel: string, nick: string, reason?: string): Promise<void> {
    return this.actions.kick(channel, nick, reason);
  }

  setTopic(channel: string, topic: string): Promise<void> {
    return this.actions.setTopic(channel, topic);
  }

  private offerTagActions({ login, rules }: Session): void {
    const carries = (tag: string): boolean => login.has('message-tags') && rules.allowsClientTag(tag);
    const hasReactions = carries('draft/react') && (carries('reply') || carries('draft/reply'));
    this.events = hasReactions ? [...EVENTS, 'reaction'] : EVENTS;
    if (carries('typing')) this.typing = (channel) => this.actions.typing(channel);
    else delete this.typing;
    if (hasReactions) this.addReaction = (...what) => this.actions.react('react', ...what);
    else delete this.addReaction;
    if (hasReactions && carries('draft/unreact'))
      this.removeReaction = (...what) => this.actions.react('unreact', ...what);
    else delete this.removeReaction;
  }
}
