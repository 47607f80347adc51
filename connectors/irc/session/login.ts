import { EventEmitter } from 'node:events';
import framework, { type Line } from 'irc-framework';
import type { IrcConfig } from '../config.js';
import type { Identity } from './identity.js';
import type { Wire } from './socket.js';
import type { StrictTls } from './strict-tls.js';

/** Not `userhost-in-names`: the reply to the JOIN of a large channel could then be more than a server will queue. */
const CAPABILITIES = [
  ...'cap-notify batch multi-prefix message-tags account-tag server-time znc.in/server-time-iso'.split(' '),
  ...'chghost draft/chathistory'.split(' '),
];
const HANDLED = new Set(['001', '900', '903']);
const SASL_SUCCESS = new Set(['900', '903']);
const SASL_FAILURES = new Set(['902', '904', '905', '906', '908']);
const SASL_MS = 10_000;
/** A server that knows no capabilities may not answer at all. */
const CAPABILITIES_MS = 3000;

/**
 * Registration, capabilities and SASL, by irc-framework. It sees only the lines that belong to those, and only the
 * capabilities that we want. Left to itself it would go on without a login when SASL is missing or fails, so that
 * step is intercepted.
 */
export class Login {
  isLoggedIn = false;
  hasSaslFailed = false;
  private readonly client = new framework.Client();
  private readonly transport = new EventEmitter();
  private readonly wanted: string[];
  private isSaslDue: boolean;
  /** The server password and what follows it, until we know that the server will not send us to TLS. */
  private held: string[] | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly config: IrcConfig,
    private readonly wire: Wire,
    private readonly strictTls: StrictTls,
  ) {
    this.isSaslDue = config.sasl !== undefined;
    // Where lines are counted, an echo saves the ping after each one.
    this.wanted = config.floodControl ? [...CAPABILITIES, 'echo-message'] : CAPABILITIES;
  }

  has(capability: string): boolean {
    return this.client.network.cap.isEnabled(capability);
  }

  begin({ nick: account, username, gecos }: Identity, nick: string): void {
    const { password, sasl } = this.config;
    const transport = Object.assign(this.transport, {
      connect: () => this.transport.emit('open'),
      writeLine: (line: string) => this.write(line),
      setEncoding: () => true,
    });
    if (password && this.strictTls.mayMove) {
      this.held = [];
      this.timer = setTimeout(() => this.release(), CAPABILITIES_MS);
    }
    this.client.requestCap(this.wanted);
    this.client.connect({
      // The library calls `new` on this, which yields the object that it returns.
      transport: function () {
        return transport;
      } as unknown as new () => object,
      nick,
      username,
      gecos,
      password: password || undefined,
      // With no account at all, the library would try the server password for SASL.
      account:
        sasl?.mechanism === 'PLAIN' ? { account: sasl.account ?? account, password: sasl.password } : {},
      sasl_mechanism: sasl?.mechanism,
      auto_reconnect: false,
      ping_interval: 0,
      ping_timeout: 0,
    });
  }

  onLine({ command, params }: Line, text: string): void {
    if (SASL_SUCCESS.has(command)) {
      this.isLoggedIn = true;
      this.isSaslDue = false;
      this.close();
    } else if (command === '901') this.isLoggedIn = false;
    else if (command === '421' || command === '451') this.release();
    else if (command === 'CAP') this.onCapabilities(params, text);
    if (this.isSaslDue) {
      if (SASL_FAILURES.has(command)) this.failSasl(`SASL failed: ${params.slice(1).join(' ')}`);
      else if (command === '001') this.refuseAnonymous();
      else if (command === 'AUTHENTICATE') this.transport.emit('line', text);
    }
    if (HANDLED.has(command)) this.transport.emit('line', text);
  }

  close(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private onCapabilities([, step, ...rest]: string[], text: string): void {
    if (step !== 'LS' && step !== 'NEW') {
      this.transport.emit('line', text);
      return;
    }
    const offers = (rest.at(-1) ?? '').split(' ');
    const policy = offers.find((offer) => offer.startsWith('sts='));
    if (policy && this.strictTls.onPolicy(policy.slice('sts='.length))) {
      this.wire.fail('it asks for TLS on another port (sts)');
      return;
    }
    const wanted = offers.filter((offer) => {
      const name = offer.replace(/=.*/s, '');
      return name === 'sasl' ? this.isSaslDue : this.wanted.includes(name) && !this.has(name);
    });
    const goesOn = rest.length > 1;
    if (!goesOn) this.release();
    if (step === 'LS' || wanted.length > 0)
      this.transport.emit('line', `CAP * ${step} ${goesOn ? '* ' : ''}:${wanted.join(' ')}`);
  }

  private release(): void {
    if (!this.held) return;
    this.close();
    for (const line of this.held) this.wire.write(line);
    this.held = undefined;
  }

  private write(line: string): void {
    if (this.isSaslDue && line === 'CAP END') {
      this.refuseAnonymous();
      return;
    }
    if (line.startsWith('AUTHENTICATE')) {
      const timedOut = (): void => this.failSasl('SASL timed out, as the server did not answer AUTHENTICATE');
      this.timer ??= setTimeout(timedOut, Math.min(SASL_MS, this.config.pingTimeout * 500));
    }
    if (this.held && !line.startsWith('CAP ')) this.held.push(line);
    else this.wire.write(line);
  }

  private refuseAnonymous(): void {
    const mechanism = this.config.sasl?.mechanism ?? '';
    this.failSasl(`it does not offer SASL ${mechanism}, and we do not go on without a login`);
  }

  private failSasl(reason: string): void {
    this.hasSaslFailed = true;
    this.wire.fail(reason);
  }
}
