import { DiscordAPIError, type InternalRequest, RateLimitError, REST, RequestMethod } from 'discord.js';
import { pause } from '../../../shared/deadline.js';
import { describeError, GatewayError } from '../../../shared/errors.js';
import type { DiscordConfig } from '../config.js';
import { notConnected, refusal, tokenRefused } from './failures.js';

type Route = InternalRequest['fullRoute'];

export interface Call extends Pick<InternalRequest, 'body' | 'query'> {
  /** How long rate limits may be waited out in all. Past it the call fails as `rate_limited`. */
  patienceMs?: number;
  /** Chat leaves a share of the global rate limit to queries. */
  isChat?: boolean;
  /** Runs just before each attempt, and throws to stop it. */
  beforeAttempt?: () => void;
}

/** Callers of queries and actions are answered within 4.5 s. */
const DEFAULT_PATIENCE_MS = 3000;
/** Well inside the few minutes for which Discord remembers a nonce. */
const PATIENCE_IN_DOUBT_MS = 15_000;
const RETRY_WAITS_MS = [200, 1000];
const REQUEST_TIMEOUT_MS = 10_000;
const CLOSE_GRACE_MS = 1500;
const QUERY_SHARE = 0.2;
const NEVER_CONNECTED = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'ENETUNREACH', 'UND_ERR_CONNECT_TIMEOUT'];

/**
 * The REST API. The SDK tracks the rate limits, but its waits and retries can be neither bounded nor cancelled,
 * so they are made here. Every call must be safe to repeat: a post needs an enforced nonce.
 */
export class DiscordApi {
  private rest: REST | undefined;
  private accepting: AbortController | undefined;
  private readonly underWay = new Map<AbortController, Promise<unknown>>();

  constructor(
    private readonly config: DiscordConfig,
    private readonly token: string,
    private readonly onTokenRefused: (error: GatewayError) => void,
  ) {}

  open(): void {
    this.rest ??= new REST({
      api: this.config.apiUrl.replace(/(?:\/v\d+)?\/*$/, ''),
      globalRequestsPerSecond: this.config.requestsPerSecond,
      timeout: REQUEST_TIMEOUT_MS,
      retries: 0,
      rejectOnRateLimit: () => true,
    });
    this.rest.setToken(this.token);
    this.accepting ??= new AbortController();
  }

  /** Requests that are already out get a moment to finish, since cutting one off leaves its outcome unknown. */
  async close(keepRateLimits: boolean): Promise<void> {
    this.accepting?.abort();
    this.accepting = undefined;
    if (!keepRateLimits) {
      this.rest?.clearHashSweeper();
      this.rest?.clearHandlerSweeper();
      this.rest = undefined;
    }
    const requests = [...this.underWay];
    const cutOff = setTimeout(() => requests.forEach(([request]) => request.abort()), CLOSE_GRACE_MS);
    await Promise.allSettled(requests.map(([, response]) => response));
    clearTimeout(cutOff);
  }

  get<Reply>(route: Route, query: Record<string, string> = {}, call: Call = {}): Promise<Reply> {
    return this.request(RequestMethod.Get, route, { ...call, query: new URLSearchParams(query) });
  }

  async request<Reply>(method: RequestMethod, route: Route, call: Call = {}): Promise<Reply> {
    const { rest } = this;
    const closed = this.accepting?.signal;
    if (!rest || !closed) throw notConnected();
    const started = Date.now();
    const retryWaits = [...RETRY_WAITS_MS];
    let doubt: GatewayError | undefined;

    for (;;) {
      let wait: number | undefined;
      try {
        if (closed.aborted) throw notConnected();
        call.beforeAttempt?.();
        if (call.isChat) this.leaveRoomForQueries(rest);
        return (await this.attempt(rest, {
          method,
          fullRoute: route,
          body: call.body,
          query: call.query,
        })) as Reply;
      } catch (error) {
        const failure = this.explain(error, method);
        if (failure.code === 'outcome_unknown' || failure.code === 'timeout') {
          doubt = failure;
          wait = retryWaits.shift();
        } else if (failure.code === 'rate_limited') {
          const patience =
            doubt && call.isChat ? PATIENCE_IN_DOUBT_MS : (call.patienceMs ?? DEFAULT_PATIENCE_MS);
          const needed = failure.retryAfterMs ?? Infinity;
          if (Date.now() + needed <= started + patience) wait = needed;
        }
        // Whatever stopped a later attempt, an earlier one may have gone through.
        if (wait === undefined) throw doubt ?? failure;
      }
      await pause(wait, closed);
    }
  }

  /** The SDK never removes its listener from a signal, so each attempt gets a signal of its own. */
  private attempt(rest: REST, request: InternalRequest): Promise<unknown> {
    const controller = new AbortController();
    const response = rest.request({ ...request, signal: controller.signal });
    this.underWay.set(controller, response);
    return response.finally(() => this.underWay.delete(controller));
  }

  private leaveRoomForQueries(rest: REST): void {
    const untilReset = rest.globalReset - Date.now();
    const { requestsPerSecond } = this.config;
    const remaining = untilReset < 0 ? requestsPerSecond : rest.globalRemaining;
    // The SDK counts a request a moment after it is made, too late for the others of the same burst.
    if (remaining - this.underWay.size <= requestsPerSecond * QUERY_SHARE) throw rateLimited(untilReset + 1);
  }

  private explain(error: unknown, method: RequestMethod): GatewayError {
    if (error instanceof GatewayError) return error;
    if (error instanceof RateLimitError) return rateLimited(Math.max(error.retryAfter, error.timeToReset));
    if (error instanceof DiscordAPIError) {
      if (error.status !== 401) return refusal(error);
      const refused = tokenRefused();
      this.accepting?.abort();
      this.onTokenRefused(refused);
      return refused;
    }
    const reason = describeError(error);
    if (neverLeft(error)) {
      return new GatewayError('not_connected', `Cannot reach Discord: ${reason}`, { retryAfterMs: 1000 });
    }
    return method === RequestMethod.Get
      ? new GatewayError('timeout', `Discord gave no usable answer: ${reason}`, { retryable: true })
      : new GatewayError(
          'outcome_unknown',
          `Discord did not confirm the request, but may have taken it: ${reason}`,
        );
  }
}

function rateLimited(waitMs: number): GatewayError {
  const retryAfterMs = Math.max(Math.ceil(waitMs), 50);
  const message = `Discord's rate limit allows this again in ${Math.ceil(retryAfterMs / 1000)} s`;
  return new GatewayError('rate_limited', message, { retryAfterMs });
}

function neverLeft(error: unknown): boolean {
  const { code = '', syscall } = (error ?? {}) as NodeJS.ErrnoException;
  return syscall === 'connect' || NEVER_CONNECTED.includes(code) || /CERT|UNABLE_TO_VERIFY/.test(code);
}
