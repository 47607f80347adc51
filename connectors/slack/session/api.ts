import { type WebAPICallResult, WebClient } from '@slack/web-api';
import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../../shared/errors.js';
import { changesSomething, explainFailure, isBadToken, rateLimited } from './failures.js';
import type { Transport } from './transport.js';

type Arguments = Record<string, string | number | boolean | undefined>;

const PAGE_SIZE = 1000;

/** Calls the Web API with the bot token, once, and fails only with a `GatewayError`. */
export class Api {
  private readonly client: WebClient;
  private readonly heldUntil = new LRUCache<string, number>({ max: 1000 });
  private readonly changes = new Set<Promise<unknown>>();

  constructor(
    token: string,
    transport: Transport,
    private readonly closing: AbortSignal,
    private readonly onBadToken: (error: GatewayError) => void,
  ) {
    this.client = new WebClient(token, { ...transport.clientOptions(), logger: transport.sdkLogger });
  }

  async call<Result extends WebAPICallResult>(method: string, args: Arguments = {}): Promise<Result> {
    if (this.closing.aborted) throw new GatewayError('not_connected', 'The connection to Slack is closed.');
    // Slack limits posts by channel and everything else by method.
    const limit = method === 'chat.postMessage' ? `${method} ${String(args.channel)}` : method;
    const heldMs = (this.heldUntil.get(limit) ?? 0) - performance.now();
    if (heldMs > 0) throw rateLimited(method, Math.ceil(heldMs));

    const request = this.client.apiCall(method, args);
    if (changesSomething(method)) this.changes.add(request);
    try {
      return (await request) as Result;
    } catch (cause) {
      const error = explainFailure(method, cause);
      if (error.retryAfterMs) this.heldUntil.set(limit, performance.now() + error.retryAfterMs);
      if (isBadToken(error)) this.onBadToken(error);
      throw error;
    } finally {
      this.changes.delete(request);
    }
  }

  /** Every page of a list. Only an empty cursor ends it; a short page does not. */
  async *pages<Page extends WebAPICallResult>(
    method: string,
    args: Arguments,
    signal?: AbortSignal,
  ): AsyncGenerator<Page> {
    let cursor: string | undefined;
    do {
      if (signal?.aborted) throw new GatewayError('timeout', `Slack did not finish ${method} in time.`);
      const page = await this.page<Page>(method, args, cursor);
      yield page;
      cursor = page.response_metadata?.next_cursor;
    } while (cursor);
  }

  page<Page extends WebAPICallResult>(
    method: string,
    args: Arguments,
    cursor: string | undefined,
  ): Promise<Page> {
    return this.call<Page>(method, { ...args, limit: PAGE_SIZE, cursor });
  }

  /** Resolves once Slack has answered every post and other change that is under way. */
  async changesSettled(): Promise<void> {
    await Promise.allSettled(this.changes);
  }
}
