import { EventEmitter } from 'node:events';
import framework, { type Line } from 'irc-framework';
import type { IrcConfig } from '../config.js';
import type { Identity } from './identity.js';

interface HandshakeOwner {
  write(line: string): void;
  fail(reason: string): void;
}

const HANDLED = new Set(['CAP', '001', '900', '903']);
const SASL_SUCCESS = new Set(['900', '903']);
const SASL_FAILURES = new Set(['902', '904', '905', '906', '908']);
const SASL_MS = 10_000;

/**
 * Registration, capabilities and SASL, by irc-framework. It sees only the lines that belong to those. Left to
 * itself it would go on without a login when SASL is missing or fails, so that step is intercepted.
 */
export class Handshake {
  private readonly client = new framework.Client();
  private readonly transport = new EventEmitter();
  private loggedIn = false;
  private saslTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly config: IrcConfig,
    private readonly owner: HandshakeOwner,
  ) {}

  has(capability: string): boolean {
    return this.client.network.cap.isEnabled(capability);
  }

  begin({ nick, username, gecos }: Identity): void {
    const { password, sasl, floodControl } = this.config;
    const transport = Object.assign(this.transport, {
      connect: () => this.transport.emit('open'),
      writeLine: (line: string) => this.write(line),
      setEncoding: () => true,
    });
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
      account: sasl?.mechanism === 'PLAIN' ? { account: sasl.account ?? nick, password: sasl.password } : {},
      sasl_mechanism: sasl?.mechanism,
      // Where lines are counted, an echo saves the PING after each one.
      enable_echomessage: floodControl !== false,
      auto_reconnect: false,
      ping_interval: 0,
      ping_timeout: 0,
    });
  }

  onLine({ command, params }: Line, text: string): void {
    if (SASL_SUCCESS.has(command)) {
      this.loggedIn = true;
      this.close();
    }
    if (this.config.sasl && !this.loggedIn) {
      if (SASL_FAILURES.has(command)) this.owner.fail(`SASL failed: ${params.slice(1).join(' ')}`);
      else if (command === '001') this.refuseAnonymous();
      else if (command === 'AUTHENTICATE') this.transport.emit('line', text);
    }
    if (HANDLED.has(command)) this.transport.emit('line', text);
  }

  close(): void {
    clearTimeout(this.saslTimer);
  }

  private write(line: string): void {
    const { sasl, pingTimeout } = this.config;
    if (sasl && !this.loggedIn && line === 'CAP END') {
      this.refuseAnonymous();
      return;
    }
    if (line.startsWith('AUTHENTICATE')) {
      const timedOut = (): void =>
        this.owner.fail('SASL timed out, as the server did not answer AUTHENTICATE');
      this.saslTimer ??= setTimeout(timedOut, Math.min(SASL_MS, pingTimeout * 500));
    }
    this.owner.write(line);
  }

  private refuseAnonymous(): void {
    this.owner.fail(
      `it does not offer SASL ${this.config.sasl?.mechanism ?? ''}, and we do not go on without a login`,
    );
  }
}
