import type { Context } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { ErrorCode, GatewayError } from '../../shared/client/index.js';

export const STATUS_OF: Record<ErrorCode, ContentfulStatusCode> = {
  invalid_request: 400,
  forbidden: 403,
  not_found: 404,
  unknown_action: 404,
  too_large: 413,
  rate_limited: 429,
  queue_full: 429,
  internal: 500,
  unsupported: 501,
  outcome_unknown: 502,
  not_connected: 503,
  timeout: 504,
  expired: 504,
};

export function refuse(
  context: Context,
  { message, code }: GatewayError,
  { status = STATUS_OF[code], trace }: { status?: ContentfulStatusCode; trace?: string } = {},
): Response {
  return context.json({ ok: false, trace, error: message, code }, status);
}
