import framework, { type Line } from 'irc-framework';
import type { ConnectorContext, Logger } from '../../../shared/connector.js';
import { describeError, GatewayError } from '../../../shared/errors.js';
import { Commands } from './commands.js';
import type { IrcConfig } from '../config.js';
import { Handshake } from './login.js';
import { History } from '../incoming/history.js';
import type { Identity } from './identity.js';
import { Inbound } from '../incoming/messages.js';
import { Joins } from './channels.js';
import { Nick } from './nick.js';
import { isRefusal } from './refusals.js';
import { Roster } from '../members/member-list.js';
import { ServerRules } from './server-rules.js';
import { LineSocket } from './socket.js';
import { Who } from '../members/queries.js';

const REGISTRATION_SECONDS = 30;
const NICK_REFUSALS = new Set(['432', '433', '436', '437']);

/** One connection to the server, from the dial to the close. It hands each line to the part that it concerns. */
export class Session {
  readonly rules = new ServerRules();
  readonly roster = new Roster(this.rules);
  readonly history = new History();
  readonly log: Logger;
  readonly commands: Commands;
  readonly nick: Nick;
  readonly joins: Joins;
  readonly who: Who;
  readonly handshake: Handshake;
  /** Resolves when we are registered and know the server's rules. */
  readonly ready: Promise<void>;
  private readonly inbound: Inbound;
  private readonly socket: LineSocket;
  private phase: 'registering' | 'welcomed' | 'ready' | 'closing' = 'registering';
  private settle: { resolve(): void; reject(error: GatewayError): void } | undefined;
  private lastComplaint: string | undefined;
  private pinger: NodeJS.Timeout | undefined;
  private watchdog: NodeJS.Timeout;

  constructor(
    private readonly config: IrcConfig,
    private readonly context: ConnectorContext,
    readonly identity: Identity,
  ) {
    this.log = context.log;
    this.commands = new Commands(config.floodControl, this.rules, (line) => this.write(line));
    this.nick = new Nick(identity.nick, this.rules, this);
    this.joins = new Joins(config, this);
    this.who = new Who(this.rules, this.commands);
    this.handshake = new Handshake(config, this);
    this.inbound = new Inbound(context, this);
    this.socket = new LineSocket(config, {
      opened: () => this.handshake.begin(identity),
      line: (text) => this.receive(text),
      tooLong: () => context.dropped('line_too_long'),
      closed: (reason) => this.onClosed(reason),
    });
    this.ready = new Promise((resolve, reject) => (this.settle = { resolve, reject }));
    const seconds = Math.min(REGISTRATION_SECONDS, config.pingTimeout);
    this.watchdog = setTimeout(() => this.fail(`it did not let us in within ${seconds} s`), seconds * 1000);
  }

  write(line: string): void {
    this.socket.write(line);
  }

  fail(reason: string): void {
    this.lastComplaint = undefined;
    this.socket.destroy(reason);
  }

  async close(quitMessage = ''): Promise<void> {
    const isRegistered = this.phase === 'ready';
    this.phase = 'closing';
    this.commands.stopWriting();
    if (isRegistered && this.socket.isWritable) return this.socket.end(`QUIT :${quitMessage}`);
    this.fail('we closed the connection');
    return this.socket.closed;
  }

  private receive(text: string): void {
    if (this.commands.takePong(text)) {
      this.becomeReady();
      return;
    }
    try {
      const line = framework.ircLineParser(text);
      if (this.history.isInBatch(line) && line.command !== 'BATCH') return;
      if (line.command === 'PRIVMSG' || line.command === 'NOTICE') {
        if (this.phase !== 'registering') this.inbound.onText(line);
      } else if (line.command === '352') this.who.onMember(line);
      else if (!this.inbound.onChange(line)) this.onServerLine(line, text);
    } catch (error) {
      this.log.debug(`Cannot use a line from the server: ${describeError(error)}`);
      this.context.dropped('malformed_line');
    }
  }

  private onServerLine(line: Line, text: string): void {
    const { command, params } = line;
    this.handshake.onLine(line, text);
    if (command === 'PING') this.write(`PONG :${(params[0] ?? '').replace(/[\r\0]/g, '')}`);
    else if (command === 'BATCH') this.history.onBatch(line);
    else if (command === 'INVITE') this.joins.retryNow(params[1] ?? '');
    else if (command === 'ERROR') this.lastComplaint ??= params[0];
    else if (command === '001') this.onWelcome(params[0]);
    else if (command === '005') this.rules.learn(params.slice(1));
    else if (command === '376' || command === '422') this.becomeReady();
    else if (command === '315') this.who.onEnd(line);
    else if (command === '353') this.onNames(params.at(-2) ?? '', params.at(-1) ?? '');
    else if (command === '900') this.joins.retryNow();
    else if (this.phase === 'registering' && NICK_REFUSALS.has(command))
      this.nick.onRefusedWhileRegistering(line);
    else if (command === '464' || command === '465') this.lastComplaint = params.at(-1);
    else if (isRefusal(line) && !this.commands.onRefusal(line) && this.phase === 'ready') {
      this.log.warn(`The server sent the error ${command}: ${params.slice(1).join(' ')}`);
    }
  }

  private onNames(channel: string, entries: string): void {
    for (const entry of entries.split(' ')) this.roster.add(channel, this.rules.nickOf(entry));
  }

  private onWelcome(nick: string | undefined): void {
    if (this.phase !== 'registering') return;
    this.phase = 'welcomed';
    if (nick) this.nick.become(nick);
    // Its answer comes after 005, also from a server that sends no MOTD.
    this.commands.ping();
  }

  private becomeReady(): void {
    if (this.phase !== 'welcomed') return;
    this.phase = 'ready';
    const { pingInterval, pingTimeout } = this.config;
    const intervalMs = Math.min(pingInterval, pingTimeout / 2) * 1000;
    this.pinger = setInterval(() => {
      this.commands.ping();
      this.nick.recover();
    }, intervalMs);
    this.watchForSilence();
    this.settle?.resolve();
  }

  private watchForSilence(): void {
    const { pingTimeout } = this.config;
    const leftMs = this.socket.lastHeardAt + pingTimeout * 1000 - performance.now();
    clearTimeout(this.watchdog);
    if (leftMs > 0) this.watchdog = setTimeout(() => this.watchForSilence(), leftMs);
    else this.fail(`it was silent for ${pingTimeout} s`);
  }

  private onClosed(reason: string): void {
    clearInterval(this.pinger);
    clearTimeout(this.watchdog);
    const { host, port } = this.config;
    const what = this.phase === 'ready' ? 'Lost the connection to' : 'Could not connect to';
    const error = new GatewayError(
      'not_connected',
      `${what} ${host}:${port}: ${this.lastComplaint ?? reason}`,
    );
    if (this.phase === 'ready') this.context.lost(error);
    else this.settle?.reject(error);
    this.phase = 'closing';
    for (const part of [this.handshake, this.joins, this.commands, this.who]) part.close();
  }
}
