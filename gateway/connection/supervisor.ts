import type { CloseOptions, RetryPolicy } from '../../shared/connector.js';
import { pause, withDeadline } from '../../shared/deadline.js';
import { describeError, GatewayError, toGatewayError } from '../../shared/errors.js';
import type { ConnectionStatus } from '../../shared/wire.js';
import { backOff, DEFAULT_RETRY_POLICY, provenAfterMs } from './back-off.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { Current } from './current.js';

/**
 * A connect goes `online` when the platform has let us in, and is `connected` once the post-connect steps are over.
 * When it ends it goes `offline`, and is `disconnected` too if it had been `connected`.
 */
export type Stage = 'online' | 'connected' | 'offline' | 'disconnected';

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
    private readonly current: Current,
    private readonly metrics: Metrics,
    /** Runs after each connect. Its signal aborts once that connection has gone. */
    private readonly prepare: (signal: AbortSignal) => Promise<void>,
    private readonly onStage: (stage: Stage) => void,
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
    const { log } = this.current;
    const policy = this.retryPolicy();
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
      await this.close({ reconnecting, quitMessage: this.current.config.ident.quitMsg });
      if (!reconnecting) return;
      await pause(waitMs, signal);
    }
    await this.close({ reconnecting: false });
  }

  /** One attempt, for as long as it lasts. */
  private async session(): Promise<{ error: GatewayError; lastedMs: number }> {
    const ended = new Promise<never>((_, reject) => (this.interrupt = reject));
    let since: number | undefined;
    const gone = new AbortController();
    try {
      const late = (): Error => new GatewayError('not_connected', 'Connecting took more than 60 s.');
      const connecting = (async () => this.current.connector.connect())();
      await withDeadline(Promise.race([connecting, ended]), CONNECT_MS, late);
      since = performance.now();
      this.online = true;
      this.metrics.connections.inc({ result: 'success' });
      this.onStage('online');
      await Promise.race([this.prepare(gone.signal), ended]);
      this.markConnected();
      return await ended;
    } catch (thrown) {
      if (since === undefined) this.metrics.connections.inc({ result: 'error' });
      const error = toGatewayError(thrown, 'not_connected');
      return { error, lastedMs: since === undefined ? -1 : performance.now() - since };
    } finally {
      gone.abort();
      this.online = false;
      this.interrupt = undefined;
      if (since !== undefined) this.onStage('offline');
      if (this.state === 'connected') {
        this.lastDisconnect = new Date().toISOString();
        this.state = 'retrying';
        this.onStage('disconnected');
      }
    }
  }

  private retryPolicy(): RetryPolicy {
    const { definition, block } = this.current.config;
    try {
      return { ...DEFAULT_RETRY_POLICY, ...definition.retryPolicy?.(block) };
    } catch (error) {
      this.current.log.error(
        `The connector gave no retry policy, so the default holds: ${describeError(error)}`,
      );
      return DEFAULT_RETRY_POLICY;
    }
  }

  private markConnected(): void {
    if (this.lastConnect !== null) this.reconnects++;
    this.lastConnect = new Date().toISOString();
    this.state = 'connected';
    this.current.log.info(`Connected as ${this.current.connector.botNick}`);
    this.onStage('connected');
  }

  private async close(options: CloseOptions): Promise<void> {
    try {
      await withDeadline(
        this.current.connector.close(options),
        CLOSE_MS,
        () => new Error('it took too long'),
      );
    } catch (error) {
      this.current.log.warn(`The connector did not close cleanly: ${describeError(error)}`);
    }
  }
}
