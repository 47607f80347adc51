// Decides what a failed Web API call means: its code, and whether it is safe to make it again.
import { WebAPIHTTPError, WebAPIPlatformError, WebAPIRateLimitedError } from '@slack/web-api';
import { describeError, type ErrorCode, GatewayError } from '../../../shared/errors.js';

/** No connection was made, so the request cannot have reached Slack. */
export class Unreachable extends Error {}

const CHANGES_SOMETHING =
  /^(?:chat\.|reactions\.|conversations\.(?:setTopic|leave)$|files\.completeUploadExternal$)/;
const BAD_TOKEN =
  /^(?:invalid_auth|not_authed|token_revoked|token_expired|account_inactive|not_allowed_token_type)$/;
const RATE_LIMITED = /^(?:ratelimited|rate_limited)$/;
const TURNED_AWAY =
  /^(?:service_unavailable|request_timeout|team_added_to_org|org_login_required|fetch_members_failed|invalid_cursor)$/;
const MAY_HAVE_WORKED = /^(?:internal_error|fatal_error)$/;

const CODES: [RegExp, ErrorCode][] = [
  [/_not_found$|^(?:user_)?not_visible$|^file_deleted$/, 'not_found'],
  [/too_long$|^file_upload_size_restricted$|^attachment_payload_limit_exceeded$/, 'too_large'],
  [/^invalid_|^no_text$|^bad_timestamp$/, 'invalid_request'],
  [/^method_not_supported_for_channel_type$/, 'unsupported'],
];

export const ROTATION_FIX =
  'The app has token rotation on, and the gateway does not renew tokens. Use an app without it.';

const HINTS: Record<string, string> = {
  not_in_channel: 'Invite the bot to the channel, or join it.',
  channel_not_found: 'A private channel is hidden until the bot is invited.',
  messages_tab_disabled: "Switch on the Messages tab in the app's App Home settings.",
  invalid_name: 'Give an emoji by its Slack name, such as thumbsup.',
};

export function changesSomething(method: string): boolean {
  return CHANGES_SOMETHING.test(method);
}

/** Slack's own word for why it refused a call, such as `already_reacted`. */
export function refusalOf(error: unknown): string | undefined {
  const cause = error instanceof GatewayError ? error.cause : error;
  if (!(cause instanceof WebAPIPlatformError)) return undefined;
  // The SDK puts a body that is not JSON, such as a proxy's page, in the same field.
  const reason: unknown = cause.data.error;
  return typeof reason === 'string' && /^\w{1,80}$/.test(reason) ? reason : undefined;
}

export function isBadToken(error: unknown): boolean {
  return BAD_TOKEN.test(refusalOf(error) ?? '');
}

export function rateLimited(method: string, retryAfterMs: number): GatewayError {
  const message = `Slack is rate limiting ${method}; try again in ${Math.ceil(retryAfterMs / 1000)} s.`;
  return new GatewayError('rate_limited', message, { retryAfterMs });
}

export function missingScope(feature: string, scope: string): GatewayError {
  return new GatewayError('forbidden', `Slack does not allow ${feature}. ${scopeHint(scope)}`);
}

export function tooSlow(): GatewayError {
  return new GatewayError('timeout', "Slack did not give the channel's members in time.");
}

export function closed(): GatewayError {
  return new GatewayError('not_connected', 'The connection to Slack is closed.');
}

export function explainFailure(method: string, error: unknown): GatewayError {
  if (error instanceof WebAPIRateLimitedError) return rateLimited(method, error.retryAfter * 1000);
  const reason = refusalOf(error);
  if (RATE_LIMITED.test(reason ?? '')) return rateLimited(method, 1000);
  if (reason && !MAY_HAVE_WORKED.test(reason))
    return explainRefusal(method, reason, error as WebAPIPlatformError);

  const root = rootCause(error);
  if (root instanceof Unreachable)
    return new GatewayError('not_connected', `Cannot reach Slack: ${root.message}.`);
  if (error instanceof WebAPIHTTPError && error.statusCode < 500) {
    return new GatewayError(
      'forbidden',
      `Slack answered ${method} with HTTP ${error.statusCode}; check apiUrl.`,
    );
  }
  const problem = `Slack gave no usable answer to ${method} (${reason ?? describeLoss(root)})`;
  return changesSomething(method)
    ? new GatewayError('outcome_unknown', `${problem}, so it may or may not have taken effect.`)
    : new GatewayError('not_connected', `${problem}.`);
}

function explainRefusal(method: string, reason: string, cause: WebAPIPlatformError): GatewayError {
  if (BAD_TOKEN.test(reason)) {
    const key = method === 'apps.connections.open' ? 'appToken' : 'botToken';
    const fix = reason === 'token_expired' ? ROTATION_FIX : 'Put a valid token in the config.';
    return new GatewayError('forbidden', `Slack refused ${key} (${reason}). ${fix}`, { cause });
  }
  const refused = `Slack refused ${method} (${reason}).`;
  if (TURNED_AWAY.test(reason)) return new GatewayError('not_connected', refused, { cause });

  const { needed = 'that it needs' } = cause.data as { needed?: string };
  const hint = reason === 'missing_scope' ? scopeHint(needed) : HINTS[reason];
  const code = CODES.find(([pattern]) => pattern.test(reason))?.[1] ?? 'forbidden';
  return new GatewayError(code, hint ? `${refused} ${hint}` : refused, { cause });
}

function scopeHint(scope: string): string {
  return `Add the scope ${scope} and reinstall the app.`;
}

function rootCause(error: unknown): unknown {
  return error instanceof Error && error.cause ? rootCause(error.cause) : error;
}

function describeLoss(error: unknown): string {
  if (error instanceof WebAPIHTTPError) return `HTTP ${error.statusCode}`;
  return error instanceof WebAPIPlatformError ? 'a body that is not its JSON' : describeError(error);
}
