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
