import { type Logger as SdkLogger, LogLevel, type WebClientOptions } from '@slack/web-api';
import { Agent, buildConnector, fetch, type RequestInit } from 'undici';
import type { Logger } from '../../../shared/connector.js';
import { describeError } from '../../../shared/errors.js';
import { Unreachable } from './failures.js';

const CONNECT_TIMEOUT_MS = 5000;

/** Owns every socket that the SDKs open for one connection, so that all of them can be ended at once. */
export class Transport {
  readonly dispatcher: Agent;
  readonly sdkLogger: SdkLogger;
  /** One for each socket: Node never takes a socket's listener off a signal, so a shared one would leak. */
  private readonly sockets = new Set<AbortController>();

  constructor(
    private readonly apiUrl: string,
    private readonly requestTimeoutMs: number,
    log: Logger,
  ) {
    this.dispatcher = new Agent({ connect: (options, done) => this.dial(options, done) });
    this.sdkLogger = quietLogger(log);
  }

  /** A new object each time, since the SDKs write tokens and retry policies into the one that they are given. */
  clientOptions(): WebClientOptions {
    return {
      slackApiUrl: this.apiUrl,
      // The SDK's own retries post twice when a response is lost, and its wait after a 429 stops every method.
      retryConfig: { retries: 0 },
      rejectRateLimitedCalls: true,
      // Nothing may wait inside the SDK: a post would go out after it had been called off.
      maxRequestConcurrency: Infinity,
      timeout: this.requestTimeoutMs,
      fetch: async (url, init) => {
        const response = await fetch(url, { ...(init as RequestInit), dispatcher: this.dispatcher });
        if (response.status !== 429) return response;
        // The SDK leaves this body unread, and without a Retry-After it cannot tell a 429 from a lost response.
        await response.body?.cancel();
        const seconds = Number.parseInt(response.headers.get('retry-after') ?? '', 10) || 1;
        return new Response(null, { status: 429, headers: { 'retry-after': String(seconds) } });
      },
    };
  }

  async close(): Promise<void> {
    for (const socket of this.sockets) socket.abort();
    await this.dispatcher.destroy();
  }

  /** The agent alone would end neither a socket that is still connecting nor a WebSocket. */
  private dial(options: buildConnector.Options, done: buildConnector.Callback): void {
    const handle = new AbortController();
    this.sockets.add(handle);
    buildConnector({ signal: handle.signal, timeout: CONNECT_TIMEOUT_MS })(options, (...outcome) => {
      if (outcome[0]) {
        this.sockets.delete(handle);
        done(new Unreachable(describeError(outcome[0])), null);
      } else {
        outcome[1].once('close', () => this.sockets.delete(handle));
        done(...outcome);
      }
    });
  }
}

/** The SDKs' debug lines hold socket tickets and whole payloads. Their errors are reported in our own words. */
function quietLogger(log: Logger): SdkLogger {
  const ignore = (): void => undefined;
  const note = (message: unknown): void => log.debug(`Slack SDK: ${String(message)}`);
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
