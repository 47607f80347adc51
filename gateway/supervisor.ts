import type { CloseOptions, Connector, Logger, RetryPolicy } from '../shared/connector.js';
import { pause, withDeadline } from '../shared/deadline.js';
import { describeError, GatewayError, toGatewayError } from '../shared/errors.js';
import type { ConnectionStatus } from '../shared/wire.js';
import { backOff, provenAfterMs } from './back-off.js';
import type { Metrics } from './metrics.js';

interface Supervised {
  readonly connector: Connector;
  readonly retryPolicy: RetryPolicy;
  readonly quitMessage: string | undefined;
  readonly log: Logger;
  /** Runs after each connect. `isCurrent` turns false once that connection has gone. */
  prepare(isCurrent: () => boolean): Promise<void>;
  cameUp(again: boolean): void;
  wentDown(): void;
}

const CONNECT_MS = 60_000;
const CLOSE_MS = 3000;

/** Keeps one connector connected, from `start` until `stop`. */
export class Supervisor {
  state: ConnectionStatus['state'] = 'stopped';
  /** True from the connect on, and so before the channels are joined and the state is `connected`. */
  online = false;
  reconnects = 0;
  lastConnect: string | null = null;
  lastDisconnect: string | null = null;
  lastError: string | null = null;
  private stopper = new AbortController();
  private running = Promise.resolve();
  private interrupt: ((error: GatewayError) => void) | undefined;

  constructor(
    private readonly subject: Supervised,
    private readonly metrics: Metrics,
  ) {}

  /** Must follow a finished `stop`, or come first. */
  start(): void {
    this.stopper = new AbortController();
    this.running = this.keepConnected(this.stopper.signal);
  }

  async stop(): Promise<void> {
    this.stopper.abort();
    this.lost(new GatewayError('not_connected', 'The connection was closed.'));
    await this.running;
    this.state = 'stopped';
  }

  lost(error: GatewayError): void {
    this.interrupt?.(error);
  }

  private async keepConnected(signal: AbortSignal): Promise<void> {
    const { retryPolicy: policy, log } = this.subject;
    const stopped = (): boolean => signal.aborted;
    let failures = 0;
    this.state = 'connecting';
    while (!stopped()) {
      const { error, lastedMs } = await this.session();
      const reconnecting = !stopped() && error.retryable && policy.enabled;
      failures = lastedMs >= provenAfterMs(policy) ? 1 : failures + 1;
      const waitMs = Math.max(backOff(policy, failures, Math.random()), error.retryAfterMs ?? 0);
      if (!stopped()) {
        this.lastError = error.message;
        this.state = reconnecting && failures <= policy.maxRetries ? 'retrying' : 'failed';
        this.metrics.errors.inc({ type: error.code, operation: 'connect' });
        const next = reconnecting
          ? `Trying again in ${waitMs / 1000} s.`
          : 'It stays down until its config changes.';
        log[this.state === 'failed' ? 'error' : 'warn'](`${error.message.replace(/\.?$/, '.')} ${next}`);
      }
      await this.close({ reconnecting, quitMessage: this.subject.quitMessage });
      if (!reconnecting) return;
      await pause(waitMs, signal);
    }
    await this.close({ reconnecting: false });
  }

  /** One attempt, for as long as it lasts. */
  private async session(): Promise<{ error: GatewayError; lastedMs: number }> {
    const ended = new Promise<never>((_, reject) => (this.interrupt = reject));
    let since: number | undefined;
    let current = true;
    try {
      const late = (): Error => new GatewayError('not_connected', 'Connecting took more than 60 s.');
      const connecting = (async () => this.subject.connector.connect())();
      await withDeadline(Promise.race([connecting, ended]), CONNECT_MS, late);
      since = performance.now();
      this.online = true;
      this.metrics.connections.inc({ result: 'success' });
      await Promise.race([this.subject.prepare(() => current), ended]);
      this.markConnected();
      return await ended;
    } catch (thrown) {
      if (since === undefined) this.metrics.connections.inc({ result: 'error' });
      const error = toGatewayError(thrown, 'not_connected');
      return { error, lastedMs: since === undefined ? -1 : performance.now() - since };
    } finally {
      current = this.online = false;
      this.interrupt = undefined;
      if (this.state === 'connected') {
        this.lastDisconnect = new Date().toISOString();
        this.state = 'retrying';
        this.subject.wentDown();
      }
    }
  }

  private markConnected(): void {
    const again = this.lastConnect !== null;
    if (again) this.reconnects++;
    this.lastConnect = new Date().toISOString();
    this.state = 'connected';
    this.subject.log.info(`Connected as ${this.subject.connector.botNick}`);
    this.subject.cameUp(again);
  }

  private async close(options: CloseOptions): Promise<void> {
    try {
      await withDeadline(
        this.subject.connector.close(options),
        CLOSE_MS,
        () => new Error('it took too long'),
      );
    } catch (error) {
      this.subject.log.warn(`The connector did not close cleanly: ${describeError(error)}`);
    }
  }
}
