import { GatewayError } from '../../../shared/errors.js';

export function isId(text: string): boolean {
  return /^\d{17,20}$/.test(text);
}

/** Ids become parts of request paths, so nothing else may pass for one. */
export function checkedId(text: string, field: string): string {
  if (isId(text)) return text;
  throw new GatewayError(
    'invalid_request',
    `${field} must be a Discord id of 17 to 20 digits, not "${text}"`,
  );
}

const DISCORD_EPOCH_MS = 1_420_070_400_000;

/** An id just below any that Discord made at this time or later. */
export function idBefore(time: string): string {
  return String((BigInt(Math.max(Date.parse(time) - DISCORD_EPOCH_MS, 1)) << 22n) - 1n);
}

export function isLater(id: string, than: string): boolean {
  return id.length === than.length ? id > than : id.length > than.length;
}
