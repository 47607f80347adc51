import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../../shared/errors.js';
import { isDirectId } from '../ids.js';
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
  userId: string;
  /** Whether someone else's command in that channel may still be answered. */
  isContested: boolean;
}

/** A slash command can be typed where the bot is not a member. The address that came with it, or with
 * a click on its answer, is the only way back. */
export class ResponseUrls {
  /** By channel for the latest command there, and by channel and a user or a trace. */
  private readonly latest = new LRUCache<string, ResponseUrl>({ max: 3000, ttl: LIFETIME_MS });

  /** Returns the `trace` for the command's envelope. */
  add(channel: string, userId: string, url: string): string {
    const trace = randomUUID();
    const earlier = this.latest.get(channel);
    const isContested = earlier !== undefined && (earlier.isContested || earlier.userId !== userId);
    const entry = { url, usesLeft: USES, userId, isContested };
    for (const key of [channel, `${channel} ${userId}`, `${channel} trace ${trace}`])
      this.latest.set(key, entry);
    return trace;
  }

  /** One use of an address for a send to a channel. In a private chat, it must be certain whose command that answers. */
  take(channel: string, trace: string | undefined): string | undefined {
    const latest = this.latest.get(channel);
    const guess = isDirectId(channel) && latest?.isContested ? undefined : latest;
    return use(this.latest.get(`${channel} trace ${trace ?? ''}`) ?? guess);
  }

  /** One use of the address of one person's latest command in a channel. */
  takeFor(channel: string, userId: string): string | undefined {
    return use(this.latest.get(`${channel} ${userId}`));
  }
}

function use(entry: ResponseUrl | undefined): string | undefined {
  return entry && entry.usesLeft-- > 0 ? entry.url : undefined;
}

export async function respond(transport: Transport, url: string, content: object): Promise<void> {
  // After a click, Slack would otherwise put the answer in place of the message with the button.
  const body = JSON.stringify({ ...content, replace_original: false });
  const request = { headers: { 'content-type': 'application/json' }, body };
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
