import { setMaxListeners } from 'node:events';
import {
  DiscordAPIError,
  type InternalRequest,
  RateLimitError,
  type REST,
  RequestMethod,
} from '@discordjs/rest';
import { pause } from '../../../shared/deadline.js';
import { GatewayError } from '../../../shared/errors.js';
import type { DiscordConfig } from '../config.js';
import { notConnected, rateLimited, Refusal, tokenRefused, unanswered } from './failures.js';
import { Pacing, type Priority } from './pacing.js';
import { createRestClient, TooManyRequests } from './rest-client.js';
import { Transport } from './transport.js';

export type Route = InternalRequest['fullRoute'];

export interface Call extends Pick<InternalRequest, 'body' | 'query' | 'files'> {
  /** `query` by default. */
  priority?: Priority;
  /** How long rate limits may be waited out in all. Past it the call fails as `rate_limited`. */
  patienceMs?: number;
  /** For a route that holds a token of its own, and gets none of the bot's. */
  auth?: false;
  /** For a request that Discord would carry out twice if it were repeated. */
  once?: boolean;
  /** Runs just before each attempt, and throws to stop it. */
  beforeAttempt?: () => void;
}

/** Callers of queries and actions are answered within 4.5 s. */
const DEFAULT_PATIENCE_MS = 3000;
/** Well inside the few minutes for which Discord remembers a nonce. */
const PATIENCE_IN_DOUBT_MS = 15_000;
const RETRY_WAITS_MS = [200, 1000];
const CLOSE_GRACE_MS = 1500;
const FILE_HOSTS = ['https://cdn.discordapp.com', 'https://media.discordapp.net'];

/** The REST API, with waits and retries that are bounded and end at `close`. */
export class DiscordApi {
  private rest: REST | undefined;
  private transport: Transport;
  private accepting: AbortController | undefined;
  private readonly pacing: Pacing;
  private readonly underWay = new Set<Promise<unknown>>();

  constructor(
    private readonly config: DiscordConfig,
    private readonly proxy: string | undefined,
    private readonly onTokenRefused?: (error: GatewayError) => void,
  ) {
    this.pacing = new Pacing(config.requestsPerSecond);
    this.transport = new Transport(proxy);
  }

  open(): void {
    this.rest ??= createRestClient(this.config.apiUrl, () => this.transport);
    this.rest.setToken(botToken(this.config));
    if (this.accepting) return;
    this.accepting = new AbortController();
    // Every request that waits listens to it.
    setMaxListeners(0, this.accepting.signal);
    this.transport = new Transport(this.proxy);
  }

  /** Requests that are already out get a moment to finish, since cutting one off leaves its outcome unknown. */
  async close(keepRateLimits: boolean, graceMs = CLOSE_GRACE_MS): Promise<void> {
    this.accepting?.abort();
    this.accepting = undefined;
    if (!keepRateLimits) {
      this.rest?.clearHashSweeper();
      this.rest?.clearHandlerSweeper();
      this.rest = undefined;
    }
    const { transport } = this;
    const cutOff = setTimeout(() => transport.close(), graceMs);
    await Promise.allSettled(this.underWay);
    clearTimeout(cutOff);
    transport.close();
  }

  get<Reply>(route: Route, query: Record<string, string> = {}, call: Call = {}): Promise<Reply> {
    return this.request(RequestMethod.Get, route, { ...call, query: new URLSearchParams(query) });
  }

  async request<Reply>(method: RequestMethod, route: Route, call: Call = {}): Promise<Reply> {
    const { rest } = this;
    const closed = this.accepting?.signal;
    if (!rest || !closed) throw notConnected();
    const { body, query, files, auth, priority = 'query' } = call;
    const started = Date.now();
    let retries = 0;
    let doubt: GatewayError | undefined;

    for (;;) {
      let wait: number | undefined;
      let response: Promise<unknown> | undefined;
      try {
        if (closed.aborted) throw notConnected();
        call.beforeAttempt?.();
        this.pacing.admit(method, route, priority);
        response = rest.request({ method, fullRoute: route, body, query, files, auth });
        this.underWay.add(response);
        const reply = (await response) as Reply;
        this.pacing.worked(method, route);
        return reply;
      } catch (error) {
        const failure = this.explain(error, method, route, call);
        if (failure.code === 'outcome_unknown' || failure.code === 'timeout') {
          doubt = failure;
          wait = call.once ? undefined : RETRY_WAITS_MS[retries++];
        } else if (failure.code === 'rate_limited') {
          const patience =
            doubt && priority === 'chat' ? PATIENCE_IN_DOUBT_MS : (call.patienceMs ?? DEFAULT_PATIENCE_MS);
          const needed = failure.retryAfterMs ?? Infinity;
          if (Date.now() + needed <= started + patience) wait = needed;
        }
        // Whatever stopped a later attempt, an earlier one may have gone through.
        if (wait === undefined) throw doubt ?? failure;
      } finally {
        if (response) this.underWay.delete(response);
      }
      await pause(wait, closed);
    }
  }

  /** A file from Discord's own hosts. Its address is signed, so no token goes with the request. */
  async download(address: string, signal: AbortSignal): Promise<Buffer> {
    const origin = URL.canParse(address) ? new URL(address).origin : '';
    if (!FILE_HOSTS.includes(origin) && origin !== new URL(this.config.apiUrl).origin) {
      throw new GatewayError('forbidden', "The attachment is not on one of Discord's own hosts");
    }
    const { status, body } = await this.transport
      .send(address, { method: 'GET', signal })
      .catch((error: unknown) => {
        throw unanswered(error, false);
      });
    if (status === 200) return body;
    const code = status === 404 || status === 403 ? 'not_found' : 'timeout';
    throw new GatewayError(code, `Discord's file host answered with status ${status}`);
  }

  private explain(error: unknown, method: RequestMethod, route: Route, call: Call): GatewayError {
    if (error instanceof TooManyRequests) return this.pacing.noteTooMany(method, route, error);
    if (error instanceof RateLimitError) {
      this.pacing.takeBack(call.priority ?? 'query');
      return rateLimited(error.timeToReset);
    }
    if (!(error instanceof DiscordAPIError)) return unanswered(error, method !== RequestMethod.Get);
    if (error.status === 401 && call.auth !== false) {
      const refused = tokenRefused();
      this.accepting?.abort();
      this.onTokenRefused?.(refused);
      return refused;
    }
    const refusal = new Refusal(error);
    this.pacing.noteRefusal(method, route, refusal);
    return refusal;
  }
}

export function botToken({ token }: DiscordConfig): string {
  return token.replace(/^Bot /, '');
}
