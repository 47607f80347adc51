import type { DiscordAPIError } from '@discordjs/rest';
import { RESTJSONErrorCodes as Code } from 'discord-api-types/v10';
import { describeError, type ErrorCode, GatewayError, hasCode } from '../../../shared/errors.js';
import type { Intents } from './intents.js';
import type { PermissionName } from './permissions.js';

const BY_STATUS: Partial<Record<number, ErrorCode>> = {
  401: 'forbidden',
  403: 'forbidden',
  404: 'not_found',
  413: 'too_large',
};

/** These refuse one message, and say nothing about the next. */
const ABOUT_CONTENT: readonly (number | string)[] = [
  Code.CannotReplyWithoutPermissionToReadMessageHistory,
  Code.MessageWasBlockedByAutomaticModeration,
  Code.TitleWasBlockedByAutomaticModeration,
  Code.MessageBlockedByHarmfulLinksFilter,
];

/** Discord may send these with status 400, though nothing is wrong with the request itself. */
const NOT_ALLOWED: readonly (number | string)[] = [
  ...ABOUT_CONTENT,
  Code.CannotSendMessagesToThisUser,
  Code.CannotSendMessagesToThisUserDueToHavingNoMutualGuilds,
  Code.InvalidActionOnArchivedThread,
  Code.ThreadLocked,
  Code.MaximumNumberOfWebhooksReached,
];

const TOKEN_REFUSED =
  'Discord refused the bot token. Reset it under Bot in the Developer Portal and update the config';
const DM_COOL_DOWN_MS = 30_000;

/** Discord's no. It leaves the SDK's error behind, whose URL may hold the token of a webhook. */
export class Refusal extends GatewayError {
  readonly status: number;
  readonly discordCode: number | string;
  readonly isAboutContent: boolean;
  /** The keys of the request's body that Discord found fault with. For a list, they are its indexes. */
  readonly invalidKeys: string[];

  constructor({ code, status, message, rawError }: DiscordAPIError) {
    const isTooFast = code === Code.OpeningDirectMessagesTooFast.valueOf();
    const kind = NOT_ALLOWED.includes(code) ? 'forbidden' : (BY_STATUS[status] ?? 'invalid_request');
    const named = typeof code === 'number' ? `code ${code}` : `status ${status}`;
    super(
      isTooFast ? 'rate_limited' : kind,
      `Discord refused the request: ${message.replaceAll('\n', ': ')} (${named})`,
      { retryAfterMs: isTooFast ? DM_COOL_DOWN_MS : undefined },
    );
    this.status = status;
    this.discordCode = code;
    this.isAboutContent = ABOUT_CONTENT.includes(code);
    this.invalidKeys = Object.keys(('errors' in rawError && rawError.errors) || {});
  }
}

export function isRefusal(error: unknown, code: number): error is Refusal {
  return error instanceof Refusal && error.discordCode === code;
}

export function rateLimited(waitMs: number): GatewayError {
  const retryAfterMs = Math.max(Math.ceil(waitMs), 50);
  const message = `Discord's rate limit allows this again in ${Math.ceil(retryAfterMs / 1000)} s`;
  return new GatewayError('rate_limited', message, { retryAfterMs });
}

/** For a request that got no usable answer. Only one that changes something has an outcome to be unsure of. */
export function unanswered(error: unknown, changesSomething: boolean): GatewayError {
  if (error instanceof GatewayError) return error;
  const reason = describeError(error);
  return changesSomething
    ? new GatewayError(
        'outcome_unknown',
        `Discord did not confirm the request, but may have taken it: ${reason}`,
      )
    : new GatewayError('timeout', `Discord gave no usable answer: ${reason}`, { retryable: true });
}

/** For `catch` on a step before a post: whatever became of the step, the message has not gone out. */
export function beforePosting(error: unknown): never {
  if (!hasCode(error, 'outcome_unknown')) throw error;
  throw new GatewayError('not_connected', error.message, { retryAfterMs: 1000 });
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

/** Whether a webhook, or the token of an interaction, is no more. */
export function isDeadWebhook(error: unknown): boolean {
  return isRefusal(error, Code.UnknownWebhook) || isRefusal(error, Code.InvalidWebhookToken);
}

/** For `catch`: turns "no such thing" into `undefined`, and lets every other failure through. */
export function absentIfNotFound(error: unknown): undefined {
  if (hasCode(error, 'not_found')) return undefined;
  throw error;
}

function fatal(message: string): GatewayError {
  return new GatewayError('forbidden', message, { retryable: false });
}

export function lacksPermission(name: PermissionName): GatewayError {
  return new GatewayError('forbidden', `The bot lacks the ${name} permission in this Discord channel`);
}
