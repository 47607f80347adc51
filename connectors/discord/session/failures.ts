import type { DiscordAPIError } from 'discord.js';
import { type ErrorCode, GatewayError, hasCode } from '../../../shared/errors.js';
import type { Intents } from './intents.js';

const BY_STATUS: Partial<Record<number, ErrorCode>> = {
  403: 'forbidden',
  404: 'not_found',
  413: 'too_large',
};

/** Discord sends these with status 400, though nothing is wrong with the request itself. */
const BY_DISCORD_CODE: Partial<Record<number | string, ErrorCode>> = {
  40003: 'rate_limited', // opening direct messages too fast
  50007: 'forbidden', // the person takes no direct messages
  50278: 'forbidden', // no server in common
  160005: 'forbidden', // locked thread
  200000: 'forbidden', // AutoMod
};

const TOKEN_REFUSED =
  'Discord refused the bot token. Reset it under Bot in the Developer Portal and update the config';
const DM_COOL_DOWN_MS = 30_000;

export function refusal(error: DiscordAPIError): GatewayError {
  const code = BY_DISCORD_CODE[error.code] ?? BY_STATUS[error.status] ?? 'invalid_request';
  const reason = error.message.replaceAll('\n', ': ');
  return new GatewayError(code, `Discord refused the request: ${reason} (code ${error.code})`, {
    retryAfterMs: code === 'rate_limited' ? DM_COOL_DOWN_MS : undefined,
  });
}

export function tokenRefused(): GatewayError {
  return fatal(TOKEN_REFUSED);
}

export function isTokenRefusal(error: GatewayError): boolean {
  return error.message === TOKEN_REFUSED;
}

export function notConnected(): GatewayError {
  return new GatewayError('not_connected', 'Not connected to Discord');
}

/** The error for a close code after which Discord forbids logging in again; otherwise `undefined`. */
export function fatalClose(code: number | undefined, intents: Intents): GatewayError | undefined {
  switch (code) {
    case 4004:
      return tokenRefused();
    case 4010:
    case 4011:
      return fatal(
        `Discord wants this bot sharded (close ${code}), and one connection holds 2,500 servers at most`,
      );
    case 4012:
      return fatal('Discord no longer serves this version of its gateway (close 4012). Upgrade chat-gateway');
    case 4013:
      return fatal('Discord does not know one of the intents in the config (close 4013)');
    case 4014:
      return fatal(
        `Discord refused a privileged intent (close 4014). Switch on ${intents.portalSwitches().join(' and ')} ` +
          'under Bot in the Developer Portal, or name fewer intents in the config',
      );
    default:
      return undefined;
  }
}

/** For `catch`: turns "no such thing" into `undefined`, and lets every other failure through. */
export function absentIfNotFound(error: unknown): undefined {
  if (hasCode(error, 'not_found')) return undefined;
  throw error;
}

function fatal(message: string): GatewayError {
  return new GatewayError('forbidden', message, { retryable: false });
}
