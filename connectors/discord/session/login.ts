import { type APIGatewayBotInfo, type APIGatewayInfo, Routes } from 'discord-api-types/v10';
import { pause } from '../../../shared/deadline.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import type { DiscordApi, Route } from './api.js';
import { isTokenRefusal } from './failures.js';
import { LOGIN_SPACING_MS, loginWait, UNCOUNTED_SPACING_MS } from './login-budget.js';

/** What a new session needs from the REST API: an address, and a turn. A resume needs neither. */
export class Login {
  private lastLogin = -Infinity;
  private readonly createdAt = Date.now();

  constructor(private readonly api: DiscordApi) {}

  /** Resolves with the address to log in at, once a login is due. A long wait is thrown for the host to make. */
  async awaitTurn(closed: AbortSignal): Promise<string> {
    let gateway: APIGatewayBotInfo;
    try {
      gateway = await fetchGateway(this.api);
    } catch (error) {
      if (!hasCode(error, 'rate_limited')) throw error;
      return this.withoutCount(error);
    }
    const { total, remaining } = gateway.session_start_limit;
    const wait = loginWait(gateway.session_start_limit, Math.max(Date.now() - this.lastLogin, 0));
    if (wait > LOGIN_SPACING_MS) {
      throw new GatewayError(
        'rate_limited',
        `This bot has used ${total - remaining} of its ${total} daily Discord logins. The next one waits ` +
          `${Math.ceil(wait / 1000)} s, because Discord resets the token of a bot that uses them all`,
        { retryAfterMs: wait },
      );
    }
    if (wait > 0) await pause(wait, closed);
    return gateway.url;
  }

  noteLogin(): void {
    this.lastLogin = Date.now();
  }

  /** Whether Discord answers at all, if only to refuse. */
  async isReachable(): Promise<boolean> {
    try {
      await this.api.get(Routes.gateway(), {}, { once: true, patienceMs: 0 });
      return true;
    } catch (error) {
      return !hasCode(error, 'not_connected') && !hasCode(error, 'timeout');
    }
  }

  /** The wait counts from the start of this process too, since the one before it may have just logged in. */
  private async withoutCount(limited: GatewayError): Promise<string> {
    const wait = Math.max(this.lastLogin, this.createdAt) + UNCOUNTED_SPACING_MS - Date.now();
    if (wait <= 0) return (await fetchAddress(this.api, Routes.gateway())).url;
    if (wait >= (limited.retryAfterMs ?? 0)) throw limited;
    const message = `Discord withholds its count of this bot's logins, so the next waits ${Math.ceil(wait / 1000)} s`;
    throw new GatewayError('rate_limited', message, { retryAfterMs: wait });
  }
}

async function fetchGateway(api: DiscordApi): Promise<APIGatewayBotInfo> {
  const reply: Partial<APIGatewayBotInfo> = await fetchAddress(api, Routes.gatewayBot());
  if (!reply.session_start_limit) throw notDiscord();
  return reply as APIGatewayBotInfo;
}

async function fetchAddress(api: DiscordApi, route: Route): Promise<APIGatewayInfo> {
  const reply = await api.get<Partial<APIGatewayInfo> | null>(route).catch((error: unknown) => {
    if (!(error instanceof GatewayError) || error.retryable || isTokenRefusal(error)) throw error;
    // A proxy's passing 403 or 404 must not keep the connection down for good.
    throw new GatewayError('not_connected', error.message, { cause: error });
  });
  if (!isSocketAddress(reply?.url)) throw notDiscord();
  return reply as APIGatewayInfo;
}

/** The SDK dials an address where nothing can catch a failure, so each is checked first. */
export function isSocketAddress(url = ''): boolean {
  return /^wss?:\/\/[^#]+$/.test(url) && URL.canParse(url);
}

function notDiscord(): GatewayError {
  return new GatewayError('not_connected', "The server at apiUrl did not answer as Discord's API does");
}
