// Reading what modules publish.
import type * as z from 'zod';
import { GatewayError } from '../../shared/errors.js';
import { isReplySubject } from '../../shared/subjects.js';
import { MAX_TEXT_BYTES } from './limits.js';

export type Payload = Record<string, unknown>;

const decoder = new TextDecoder();

/** Nothing, unless the bytes are a JSON object. */
export function parsePayload(data: Uint8Array): Payload | undefined {
  try {
    return asPayload(JSON.parse(decoder.decode(data)));
  } catch {
    return undefined;
  }
}

export function asPayload(value: unknown): Payload | undefined {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
    ? (value as Payload)
    : undefined;
}

export function checked<T>(schema: z.ZodType<T>, payload: Payload | undefined): T {
  if (!payload) throw new GatewayError('invalid_request', 'The payload must be a JSON object.');
  if (payload.replyChannel && !isReplySubject(payload.replyChannel)) {
    throw new GatewayError('invalid_request', '"replyChannel" is not a subject that can be published to.');
  }
  // The schema would make an error for each of half a million wrong items before it looked at the length.
  if (Array.isArray(payload.mentions)) payload.mentions.splice(101);
  const result = schema.safeParse(payload);
  if (result.success) return result.data;
  const faults = result.error.issues
    .slice(0, 3)
    .map(({ path, message }) => `"${path.join('.')}": ${message}`);
  throw new GatewayError('invalid_request', `${faults.join('; ')}.`);
}

export function checkTextSize(text: string): void {
  if (text.length * 3 > MAX_TEXT_BYTES && Buffer.byteLength(text) > MAX_TEXT_BYTES) {
    throw new GatewayError('too_large', `The text is over the limit of ${MAX_TEXT_BYTES} bytes.`);
  }
}

export function checkText(text: string): void {
  checkTextSize(text);
  if (text.trim() === '') throw new GatewayError('invalid_request', 'The text is empty.');
}

/** Where to answer: the subject in the payload, else that of the NATS request. */
export function replySubject(
  payload: Payload | undefined,
  natsReply: string | undefined,
): string | undefined {
  return [payload?.replyChannel, natsReply].find(isReplySubject);
}
