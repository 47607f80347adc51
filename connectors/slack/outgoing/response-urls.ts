import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../../shared/errors.js';
import { explainFailure, rateLimited } from '../session/failures.js';
import type { Transport } from '../session/transport.js';

/** Slack gives each five uses in 30 minutes. */
const USES = 5;
const LIFETIME_MS = 29 * 60_000;
const TIMEOUT_MS = 10_000;
const NAME = 'chat.postMessage by response_url';

interface ResponseUrl {
  url: string;
  usesLeft: number;
}

/** A slash command can be typed where the bot is not a member. The address that came with it is the only way back. */
export class ResponseUrls {
  /** By channel for the latest command there, and by channel and user for each person's. */
  private readonly latest = new LRUCache<string, ResponseUrl>({ max: 1000, ttl: LIFETIME_MS });

  add(channel: string, userId: string, url: string): void {
    const entry = { url, usesLeft: USES };
    this.latest.set(channel, entry).set(`${channel} ${userId}`, entry);
  }

  /** One use of the address of the latest command in a channel, or of one person's latest there. */
  take(channel: string, userId?: string): string | undefined {
    const entry = this.latest.get(userId ? `${channel} ${userId}` : channel);
    return entry && entry.usesLeft-- > 0 ? entry.url : undefined;
  }
}

export async function respond(transport: Transport, url: string, content: object): Promise<void> {
  const request = { headers: { 'content-type': 'application/json' }, body: JSON.stringify(content) };
  const answer = await transport
    .request(url, { method: 'POST', ...request, timeoutMs: TIMEOUT_MS })
    .catch((error: unknown) => {
      throw error instanceof GatewayError ? error : explainFailure(NAME, error);
    });
  if (answer.ok) return;
  if (answer.status === 429) throw rateLimited(NAME, Number(answer.get('retry-after')) * 1000);
  const code = answer.status < 500 ? 'forbidden' : 'outcome_unknown';
  throw new GatewayError(
    code,
    `Slack answered the reply to a slash command with HTTP ${answer.status}. Invite the bot to the channel.`,
  );
}
