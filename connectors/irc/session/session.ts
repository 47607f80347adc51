import framework, { type Line } from 'irc-framework';
import type { ConnectorContext } from '../../../shared/connector.js';
import { describeError, GatewayError } from '../../../shared/errors.js';
import type { IrcConfig } from '../config.js';
import { Batches } from '../incoming/batches.js';
import { Events } from '../incoming/events.js';
import type { History, HistoryParts } from '../incoming/history.js';
import { Messages } from '../incoming/messages.js';
import { Replays } from '../incoming/replays.js';
import { MemberList } from '../members/member-list.js';
import { Queries } from '../members/queries.js';
import { Sender } from '../outgoing/send.js';
import { Bouncer } from './bouncer.js';
import { Channels } from './channels.js';
import { Commands } from './commands.js';
import type { Identity } from './identity.js';
import { Inquiries } from './inquiries.js';
import { JoinLines } from './join-lines.js';
import { KeepAlive } from './keep-alive.js';
import { LastWords } from './last-words.js';
import { Login } from './login.js';
import type { Memory } from './memory.js';
import { Nick } from './nick.js';
import { isRefusal } from './refusals.js';
import { ServerRules } from './server-rules.js';
import { LineSocket, type Wire } from './socket.js';
import { StrictTls } from './strict-tls.js';

const NICK_REFUSALS = new Set(['432', '433', '436', '437']);
/** The end of the MOTD says that 005 is complete. Where none has come by then, a ping's answer does. */
const MOTD_WAIT_MS = 500;

/** One connection to the server, from the dial to the close. It hands each line to the part that it concerns. */
export class Session {
  readonly rules = new ServerRules();
  readonly members = new MemberList(this.rules);
  readonly socket: LineSocket;
  readonly commands: Commands;
  readonly inquiries: Inquiries;
  readonly login: Login;
  readonly bouncer: Bouncer;
  readonly nick: Nick;
  readonly channels: Channels;
  readonly queries: Queries;
  readonly sender: Sender;
  /** Resolves when we are registered and know the server's rules. */
  readonly ready: Promise<void>;
  private readonly strictTls: StrictTls;
  private readonly joinLines: JoinLines;
  private readonly batches: Batches;
  private readonly messages: Messages;
  private readonly events: Events;
  private readonly keepAlive: KeepAlive;
  private readonly historyParts: HistoryParts;
  private loadedHistory: History | undefined;
  private readonly lastWords = new LastWords();
  private phase: 'registering' | 'welcomed' | 'ready' | 'closing' = 'registering';
  private settle: { resolve(): void; reject(error: GatewayError): void } | undefined;
  private ownReason: string | undefined;
  private motdTimer: NodeJS.Timeout | undefined;

  constructor(
    readonly config: IrcConfig,
    private readonly context: ConnectorContext,
    identity: Identity,
    private readonly memory: Memory,
  ) {
    const { rules, members } = this;
    const wire: Wire = { write: (line) => this.socket.write(line), fail: (reason) => this.fail(reason) };
    const commands = (this.commands = new Commands(config.floodControl, rules, wire.write));
    const inquiries = (this.inquiries = new Inquiries(rules, commands));
    const bouncer = (this.bouncer = new Bouncer(commands, memory, wire.fail));
    const login = (this.login = new Login(config, wire, (this.strictTls = new StrictTls(config, memory))));
    const regained = (): void => this.onNickRegained();
    const isVisiting = context.visiting ?? false;
    const nick = (this.nick = new Nick(identity.nick, isVisiting, {
      rules,
      commands,
      wire,
      memory,
      regained,
    }));
    const joinLines = (this.joinLines = new JoinLines(rules, commands, memory));
    const channels = (this.channels = new Channels(config, context, { rules, members, commands, joinLines }));
    const replays = new Replays(rules, members, bouncer);
    const incoming = { rules, members, nick, login };
    const queries = (this.queries = new Queries({ rules, members, inquiries, commands }));
    this.sender = new Sender(config, { rules, commands, login, nick, bouncer });
    this.batches = new Batches(inquiries, replays);
    this.messages = new Messages(context, identity.version, { ...incoming, commands, replays });
    this.events = new Events(context, { ...incoming, commands, channels, bouncer });
    this.historyParts = {
      ...incoming,
      inquiries,
      channels,
      replays,
      queries,
      bouncer,
      memory,
    };
    this.socket = new LineSocket(config, context.proxy, {
      opened: () => login.begin(identity, nick.current),
      line: (text) => this.receive(text),
      tooLong: () => context.dropped('line_too_long'),
      closed: (reason) => this.onClosed(reason),
    });
    this.ready = new Promise((resolve, reject) => (this.settle = { resolve, reject }));
    this.keepAlive = new KeepAlive(config, {
      lastHeardAt: () => this.socket.lastHeardAt,
      ping: () => commands.ping(),
      onInterval: () => nick.recover(),
      onSilence: (reason) => (bouncer.isPresent ? bouncer.lose(reason) : this.fail(reason)),
    });
  }

  async history(): Promise<History> {
    const { History } = await import('../incoming/history.js');
    return (this.loadedHistory ??= new History(this.context, this.historyParts));
  }

  async close(quitMessage = ''): Promise<void> {
    const isRegistered = this.phase === 'ready';
    this.phase = 'closing';
    this.commands.stopWriting();
    if (isRegistered && this.socket.isWritable) return this.socket.end(`QUIT :${quitMessage}`);
    this.fail('we closed the connection');
    return this.socket.closed;
  }

  private fail(reason: string): void {
    this.ownReason ??= reason;
    this.socket.destroy(reason);
  }

  private receive(text: string): void {
    if (this.commands.takePong(text)) {
      this.bouncer.onNetworkAnswered();
      this.becomeReady();
      return;
    }
    try {
      const line = framework.ircLineParser(text);
      if (this.batches.take(line)) return;
      if (line.command === 'PRIVMSG' || line.command === 'NOTICE') this.onText(line);
      else if (!this.events.onLine(line)) this.onServerLine(line, text);
    } catch (error) {
      this.context.log.debug(`Cannot use a line from the server: ${describeError(error)}`);
      this.context.dropped('malformed_line');
    }
  }

  private onText(line: Line): void {
    if (this.bouncer.takeText(line)) return;
    if (line.nick !== '' && this.phase !== 'registering') this.messages.onText(line);
    else if (line.command === 'NOTICE') {
      this.lastWords.onNotice(line.params[1] ?? '');
      this.commands.onServerNotice(line.params[1] ?? '');
    }
  }

  private onServerLine(line: Line, text: string): void {
    const { command, params } = line;
    this.members.onReply(line);
    if (this.inquiries.onLine(line)) return;
    this.bouncer.onServerLine(line);
    this.login.onLine(line, text);
    if (command === '470') this.channels.onForwarded(params[2] ?? '');
    if (command === 'PING') this.socket.write(`PONG :${(params[0] ?? '').replace(/[\r\0]/g, '')}`);
    else if (command === 'INVITE') this.channels.retryNow(params[1] ?? '');
    else if (command === 'ERROR' || command === '464' || command === '465')
      this.lastWords.onComplaint(params.at(-1));
    else if (command === '001') this.onWelcome(params[0]);
    else if (command === '003') this.memory.onServerStart(params.at(-1));
    else if (command === '004') this.rules.learnSoftware(params[2] ?? '');
    else if (command === '005') this.rules.learn(params.slice(1));
    else if (command === '731') this.nick.onOffline(params[1] ?? '');
    else if (command === '900') this.channels.retryNow();
    else if (command === '376' || command === '422') {
      // A bouncer sends the welcome from its memory, and the channels and their history after it.
      if (!this.bouncer.isPresent) this.becomeReady();
    } else if (this.phase === 'registering' && NICK_REFUSALS.has(command))
      this.nick.onRefusedWhileRegistering(line);
    else if (isRefusal(line) && !this.commands.onRefusal(line) && this.phase === 'ready')
      this.context.log.warn(`The server sent the error ${command}: ${params.slice(1).join(' ')}`);
  }

  private onWelcome(nick: string | undefined): void {
    if (this.phase === 'ready' && this.bouncer.isPresent) this.bouncer.lose('it has connected anew');
    if (this.phase !== 'registering') return;
    this.phase = 'welcomed';
    if (nick) this.nick.become(nick);
    this.motdTimer = setTimeout(() => this.commands.ping(), this.bouncer.isPresent ? 0 : MOTD_WAIT_MS);
  }

  private becomeReady(): void {
    if (this.phase !== 'welcomed') return;
    this.phase = 'ready';
    clearTimeout(this.motdTimer);
    this.keepAlive.onRegistered();
    const [target, mode] = [this.nick.current, this.rules.botMode];
    // A bouncer may have the mode already, and then there is no answer.
    const isAnswered = !this.bouncer.isPresent;
    if (mode)
      this.commands
        .run({ line: `MODE ${target} +${mode}`, verb: 'MODE', target, isAnswered }, 'command')
        .catch((error: unknown) => this.context.log.debug(`Cannot set +${mode}: ${describeError(error)}`));
    this.nick.watchHolder();
    this.settle?.resolve();
  }

  /** A step that identifies to services by the nick alone has failed under another one. */
  private onNickRegained(): void {
    if (this.sender.hasWrittenToServices && !this.login.isLoggedIn) this.context.repeatPostConnect?.();
  }

  private onClosed(socketReason: string): void {
    clearTimeout(this.motdTimer);
    const { host, port } = this.config;
    const what = this.phase === 'ready' ? 'Lost the connection to' : 'Could not connect to';
    const reason = this.ownReason ?? this.lastWords.explain(socketReason);
    let advice = '';
    if (this.memory.strictTls && !this.socket.isOpen) advice = ' (its sts policy asks for TLS; see irc.sts)';
    else if (this.phase === 'ready' && !this.ownReason && this.joinLines.onDropped())
      advice = ' (during a JOIN, whose replies may have overflowed its send queue)';
    const error = new GatewayError('not_connected', `${what} ${host}:${port}: ${reason}${advice}`);
    if (this.phase === 'ready') this.context.lost(error);
    else this.settle?.reject(error);
    this.phase = 'closing';
    const { keepAlive, login, strictTls, bouncer, channels, commands, inquiries } = this;
    for (const part of [keepAlive, login, strictTls, bouncer, channels, commands, inquiries]) part.close();
  }
}
