import { type WebAPICallResult, WebClient } from '@slack/web-api';
import { pause } from '../../../shared/deadline.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import type { CallLimits } from './call-limits.js';
import {
  changesSomething,
  closed,
  explainFailure,
  isBadToken,
  missingScope,
  rateLimited,
} from './failures.js';
import type { Transport } from './transport.js';

export type Arguments = Record<string, unknown>;

/** How a call that can wait keeps to Slack's limit. */
export interface Patience {
  /** The part of the method's limit that it may use. */
  share: number;
  signal?: AbortSignal;
}

/** Calls the Web API with one token, once, and fails only with a `GatewayError`. */
export class Api {
  /** What the token may do, as Slack's latest answer had it. */
  scopes: readonly string[] | undefined;
  private readonly client: WebClient;
  private readonly changes = new Set<Promise<unknown>>();

  constructor(
    token: string,
    readonly transport: Transport,
    readonly limits: CallLimits,
    readonly closing: AbortSignal,
    private readonly onBadToken?: (error: GatewayError) => void,
  ) {
    this.client = new WebClient(token, { ...transport.clientOptions(), logger: transport.sdkLogger });
  }

  async call<Result extends WebAPICallResult>(method: string, args: Arguments = {}): Promise<Result> {
    if (this.closing.aborted) throw closed();
    // Slack limits posts by channel and everything else by method.
    const limit = method === 'chat.postMessage' ? `${method} ${String(args.channel)}` : method;
    const heldMs = this.limits.heldMs(limit);
    if (heldMs > 0) throw rateLimited(method, Math.ceil(heldMs));

    this.limits.count(method);
    const request = this.client.apiCall(method, args);
    if (changesSomething(method)) this.changes.add(request);
    try {
      const result = await request;
      this.scopes = result.response_metadata?.scopes ?? this.scopes;
      return result as Result;
    } catch (cause) {
      const error = explainFailure(method, cause);
      if (error.retryAfterMs) this.limits.hold(limit, error.retryAfterMs);
      if (isBadToken(error)) this.onBadToken?.(error);
      throw error;
    } finally {
      this.changes.delete(request);
    }
  }

  /** Fails as `rate_limited`, without asking Slack, once `share` of the method's limit is used. */
  assertRoom(method: string, share: number): void {
    const waitMs = this.limits.waitMs(method, share);
    if (waitMs > 0) throw rateLimited(method, waitMs);
  }

  async callWithin<Result extends WebAPICallResult>(
    share: number,
    method: string,
    args: Arguments,
  ): Promise<Result> {
    this.assertRoom(method, share);
    return this.call<Result>(method, args);
  }

  /** Waits out the rate limit, for as long as it takes. */
  async callPatiently<Result extends WebAPICallResult>(
    { share, signal }: Patience,
    method: string,
    args: Arguments,
  ): Promise<Result> {
    for (;;) {
      if (this.closing.aborted) throw closed();
      if (signal?.aborted) throw new GatewayError('timeout', `Slack did not finish ${method} in time.`);
      try {
        return await this.callWithin<Result>(share, method, args);
      } catch (error) {
        if (!hasCode(error, 'rate_limited')) throw error;
        await pause(error.retryAfterMs ?? 0, signal ? AbortSignal.any([signal, this.closing]) : this.closing);
      }
    }
  }

  /** Every page of a list. Only an empty cursor ends it; a short page does not. */
  async *pages<Page extends WebAPICallResult>(
    method: string,
    args: Arguments,
    patience?: Patience,
  ): AsyncGenerator<Page> {
    let cursor: string | undefined;
    do {
      const paged = { limit: pageSize(method), ...args, cursor };
      const page = await (patience
        ? this.callPatiently<Page>(patience, method, paged)
        : this.call<Page>(method, paged));
      yield page;
      cursor = page.response_metadata?.next_cursor;
    } while (cursor);
  }

  /** For what Slack would not refuse by name, or only after part of a send has gone out. */
  async requireScope(scope: string, feature: string): Promise<void> {
    const isMissing = (): boolean => this.scopes?.includes(scope) === false;
    // Installing the app again keeps the token, so the scope may have come since the last answer.
    if (isMissing()) await this.call('auth.test');
    if (isMissing()) throw missingScope(feature, scope);
  }

  /** Resolves once Slack has answered every post and other change that is under way. */
  async changesSettled(): Promise<void> {
    await Promise.allSettled(this.changes);
  }
}

/** The largest that Slack documents. */
export function pageSize(method: string): number {
  return method === 'users.list' || method === 'conversations.members' ? 1000 : 999;
}
