import framework from 'irc-framework';
import type {
  CloseOptions,
  Connector,
  ConnectorContext,
  Member,
  OutgoingMessage,
  OutgoingPart,
} from '../../shared/connector.js';
import { GatewayError } from '../../shared/errors.js';
import type { ChannelInfo } from '../../shared/wire.js';
import { type Command, notConnected } from './session/commands.js';
import type { IrcConfig } from './config.js';
import { type Identity, identityFrom } from './session/identity.js';
import {
  checkKey,
  checkName,
  LINE_BYTES,
  MAX_LINES,
  renderLines,
  roomAfterPrefix,
  withText,
} from './outgoing/render.js';
import { ServerRules } from './session/server-rules.js';
import { Session } from './session/session.js';
import type { Members } from './members/queries.js';

const UNPACED_WINDOW = 64;
/** Soon after this the caller is told that its action timed out, and then the action must not happen. */
const ACTION_WAIT_MS = 4000;

export class IrcConnector implements Connector {
  readonly events = ['join', 'part', 'quit', 'kick', 'nick', 'mode', 'topic', 'notice'] as const;
  readonly limits = { lineBytes: LINE_BYTES, lines: MAX_LINES };
  readonly sendWindow: number;
  private readonly identity: Identity;
  private readonly room: number;
  private session: Session | undefined;
  /** Those of the latest session that got in, for what is queued between sessions. */
  private rules = new ServerRules();

  constructor(
    private readonly config: IrcConfig,
    private readonly context: ConnectorContext,
  ) {
    this.identity = identityFrom(context.ident);
    this.room = roomAfterPrefix(this.identity);
    this.sendWindow = config.floodControl ? 1 : UNPACED_WINDOW;
  }

  get botNick(): string {
    return this.session?.nick.current ?? this.identity.nick;
  }

  async connect(): Promise<void> {
    const session = new Session(this.config, this.context, this.identity);
    this.session = session;
    await session.ready;
    this.rules = session.rules;
  }

  async close({ quitMessage }: CloseOptions): Promise<void> {
    const { session } = this;
    await session?.close(quitMessage);
    if (this.session === session) this.session = undefined;
  }

  render(message: OutgoingMessage): string[] {
    return renderLines(message, this.room);
  }

  send({
    message: { kind, channel, replyTo },
    text,
    index,
    assertWanted,
  }: OutgoingPart): Promise<string | undefined> {
    if (!this.session) return Promise.reject(notConnected());
    const { commands, handshake, nick } = this.session;
    const body = kind === 'action' ? `\x01ACTION ${text}\x01` : text;
    const isReply = replyTo !== undefined && index === 0 && handshake.has('message-tags');
    const tags = isReply ? `@+draft/reply=${framework.MessageTags.encodeValue(replyTo)} ` : '';
    const verb = kind === 'notice' ? 'NOTICE' : 'PRIVMSG';
    const line = `${tags}${verb} ${channel} :${body}`;
    // A message to ourselves comes back twice, and the second would confirm the next one.
    const echoed = this.sendWindow === 1 && handshake.has('echo-message') && !nick.isOurs(channel);
    return commands.run(
      { line, verb, target: channel, text: body, echoed, beforeWrite: assertWanted },
      'chat',
    );
  }

  channelKey(channel: string): string {
    return this.rules.fold(channel);
  }

  foldCase(name: string): string {
    return this.rules.fold(name);
  }

  listChannels(): ChannelInfo[] {
    return this.session?.roster.all().map(({ name }) => ({ channel: name, channelName: name })) ?? [];
  }

  async listUsers(channel: string): Promise<Member[]> {
    return [...(await this.members(channel)).values()];
  }

  async getModes(channel: string, nick: string): Promise<string[] | undefined> {
    // Modules also ask about a private conversation, whose channel is a nick. Nobody has a rank there.
    if (!this.rules.isChannel(checkName(channel, 'channel'))) return undefined;
    return (await this.members(channel)).get(this.rules.fold(nick))?.modes;
  }

  async join(channel: string, key?: string): Promise<void> {
    await this.live().joins.join(this.checkChannel(channel), checkKey(key));
  }

  async part(channel: string): Promise<void> {
    await this.live().joins.part(this.checkChannel(channel));
  }

  async kick(channel: string, nick: string, reason = ''): Promise<void> {
    const line = withText(`KICK ${this.checkChannel(channel)} ${checkName(nick, 'nick')}`, reason, this.room);
    await this.act({ line, verb: 'KICK', target: channel, subject: nick });
  }

  async setTopic(channel: string, topic: string): Promise<void> {
    const line = withText(`TOPIC ${this.checkChannel(channel)}`, topic, this.room);
    // The server would cut it short, and report no error.
    if (Buffer.byteLength(topic) > this.rules.topicBytes)
      throw new GatewayError('too_large', `A topic on this server must fit ${this.rules.topicBytes} bytes.`);
    await this.act({ line, verb: 'TOPIC', target: channel });
  }

  private async act(command: Command): Promise<void> {
    const deadline = performance.now() + ACTION_WAIT_MS;
    const beforeWrite = (): void => {
      if (performance.now() > deadline)
        throw new GatewayError('timeout', 'Flood control held the command for too long, so it was not sent.');
    };
    await this.live().commands.run({ ...command, beforeWrite }, 'command');
  }

  private async members(channel: string): Promise<Members> {
    const { roster, who } = this.live();
    const assertInside = (): void => {
      // From outside, the server leaves out invisible users, and the list would be silently partial.
      if (!roster.find(channel)) throw new GatewayError('not_found', `The bot is not in ${channel}.`);
    };
    checkName(channel, 'channel');
    assertInside();
    const members = await who.ask(channel);
    assertInside();
    return members;
  }

  /** Also keeps out `JOIN 0`, which would leave every channel. */
  private checkChannel(channel: string): string {
    if (this.rules.isChannel(checkName(channel, 'channel'))) return channel;
    throw new GatewayError('invalid_request', `"${channel}" is not a channel name on this server.`);
  }

  private live(): Session {
    if (!this.session) throw notConnected();
    return this.session;
  }
}
