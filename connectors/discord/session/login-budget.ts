import type { APIGatewaySessionStartLimit } from 'discord-api-types/v10';

/** Discord takes one login in five seconds. */
export const LOGIN_SPACING_MS = 5000;

/** While Discord withholds its count, this pace stays under half of the daily limit. */
export const UNCOUNTED_SPACING_MS = 180_000;

/** Shares of the daily limit: logins are unpaced up to the first, and never pass the second. */
const UNPACED_SHARE = 0.1;
const USABLE_SHARE = 0.5;

/**
 * How long to wait before logging in. Discord resets the token of a bot that uses up its daily logins. The
 * count is Discord's own, so it also holds for a process that restarts in a loop and for several replicas.
 */
export function loginWait(limit: APIGatewaySessionStartLimit, msSinceLastLogin: number): number {
  const used = limit.total - limit.remaining;
  const usable = Math.floor(limit.total * USABLE_SHARE) - used;
  if (usable <= 0) return Math.max(limit.reset_after, LOGIN_SPACING_MS * 2);
  const evenSpread = used < limit.total * UNPACED_SHARE ? 0 : limit.reset_after / usable;
  return Math.max(0, Math.ceil(Math.max(evenSpread, LOGIN_SPACING_MS) - msSinceLastLogin));
}
