import type { Socket } from 'node:net';
import { type Logger as SdkLogger, LogLevel, type WebClientOptions } from '@slack/web-api';
import { Agent, type buildConnector } from 'undici';
import type { Logger } from '../../../shared/connector.js';
import { describeError, GatewayError } from '../../../shared/errors.js';
import { HttpSockets } from '../../../shared/http-sockets.js';
import { type Answer, exchange, type Request } from './exchange.js';
import { Unreachable } from './failures.js';

interface TransportSettings {
  apiUrl: string;
  proxy: string | undefined;
  requestMs: number;
  log?: Logger;
}

/** Owns every socket that the SDKs open for one connection, so that all of them can be ended at once. */
export class Transport {
  readonly sdkLogger: SdkLogger;
  /** For WebSockets. */
  readonly socketDispatcher = new Agent({
    connect: (options, done) => this.dial(options, done, this.webSockets),
  });
  private readonly dispatcher = new Agent({ connect: (options, done) => this.dial(options, done) });
  private readonly sockets: HttpSockets;
  private readonly webSockets = new Set<Socket>();
  private isBatching = false;

  constructor(private readonly settings: TransportSettings) {
    this.sdkLogger = quietLogger(settings.log);
    this.sockets = new HttpSockets(settings.proxy);
  }

  /** A new object each time, since the SDKs write tokens and retry policies into the one that they are given. */
  clientOptions(): WebClientOptions {
    const { apiUrl, requestMs } = this.settings;
    return {
      slackApiUrl: apiUrl,
      // The SDK's own retries post twice when a response is lost, and its wait after a 429 stops every method.
      retryConfig: { retries: 0 },
      rejectRateLimitedCalls: true,
      // Nothing may wait inside the SDK: a post would go out after it had been called off.
      maxRequestConcurrency: Infinity,
      fetch: (address, { headers = {}, body } = {}) => {
        const url = new URL(address);
        // A page of users is megabytes of JSON. The answer to a post is not worth unzipping.
        if (!url.pathname.includes('/chat.')) headers['Accept-Encoding'] = 'gzip';
        return exchange(this.dispatcher, url, {
          method: 'POST',
          headers,
          body: body as string,
          timeoutMs: requestMs,
        });
      },
    };
  }

  /** For an address that came from Slack. Only its own hosts are called: an external file can name any other. */
  async request(address: string, request: Request): Promise<Answer> {
    const url = URL.parse(address);
    if (!url || !isOwnHost(url, new URL(this.settings.apiUrl))) {
      throw new GatewayError('forbidden', `"${url?.host ?? ''}" is not one of Slack's own hosts.`);
    }
    return exchange(this.dispatcher, url, request);
  }

  /** Keeps what is written to the WebSockets until this turn ends, so that a burst is acknowledged in one write. */
  batchWrites(): void {
    if (this.isBatching) return;
    this.isBatching = true;
    const sockets = [...this.webSockets];
    for (const socket of sockets) socket.cork();
    setImmediate(() => {
      this.isBatching = false;
      for (const socket of sockets) socket.uncork();
    });
  }

  async close(): Promise<void> {
    this.sockets.endAll();
    await Promise.all([this.dispatcher.destroy(), this.socketDispatcher.destroy()]);
  }

  private dial(options: buildConnector.Options, done: buildConnector.Callback, group?: Set<Socket>): void {
    this.sockets.open(options).then(
      (socket) => {
        group?.add(socket.once('close', () => group.delete(socket)));
        done(null, socket);
      },
      (error: unknown) => done(new Unreachable(describeError(error)), null),
    );
  }
}

/** The Web API's own origin, or a host under its domain, as files.slack.com is under slack.com. */
function isOwnHost(url: URL, api: URL): boolean {
  const domain = api.hostname.replace(/^(?:www|api)\./, '');
  return url.origin === api.origin || (url.protocol === 'https:' && url.hostname.endsWith(`.${domain}`));
}

/** The SDKs' debug lines hold socket tickets and whole payloads. Their errors are reported in our own words. */
function quietLogger(log: Logger | undefined): SdkLogger {
  const ignore = (): void => undefined;
  const note = (message: unknown): void => log?.debug(`Slack SDK: ${String(message)}`);
  return {
    debug: ignore,
    info: ignore,
    warn: note,
    error: note,
    setLevel: ignore,
    setName: ignore,
    getLevel: () => LogLevel.WARN,
  };
}
