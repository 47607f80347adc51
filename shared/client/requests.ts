import type { Msg, NatsConnection } from 'nats';
import { describeError, ERROR_CODES, GatewayError } from '../errors.js';
import { type Address, INSTANCE_NAME } from '../subjects.js';

export type Json = Record<string, unknown>;

export function parse(message: Msg): Json | undefined {
  try {
    const value = message.json();
    return typeof value === 'object' && value !== null ? (value as Json) : undefined;
  } catch {
    return undefined;
  }
}

/** These names go into subjects as they are. */
export function checkAddress({ platform = 'any', instance = 'any' }: Partial<Address>): void {
  if (INSTANCE_NAME.test(platform) && INSTANCE_NAME.test(instance)) return;
  throw new GatewayError(
    'invalid_request',
    'A platform or instance is made of letters, digits, "-" and "_".',
  );
}

export interface Request {
  address: Address;
  subject: string;
  inbox: string;
  payload: Json;
  timeoutMs: number;
}

/** Resolves with a gateway's answer, or rejects with the error in it. */
export async function ask(
  nats: NatsConnection,
  { address, subject, inbox, payload, timeoutMs }: Request,
): Promise<Json> {
  checkAddress(address);
  const name = `${address.platform}/${address.instance}`;
  let message: Msg;
  try {
    message = await nats.request(subject, JSON.stringify(payload), {
      timeout: timeoutMs,
      noMux: true,
      reply: inbox,
    });
  } catch (error) {
    throw fromNats(error, name, timeoutMs);
  }
  const answer = parse(message);
  if (!answer) throw new GatewayError('internal', `The answer for ${name} is not JSON.`);
  if (typeof answer.error !== 'string') return answer;
  throw new GatewayError(ERROR_CODES.find((code) => code === answer.code) ?? 'internal', answer.error);
}

export function fromNats(error: unknown, name: string, timeoutMs: number): GatewayError {
  const { code } = error as { code?: string };
  if (code === '503') return new GatewayError('not_connected', `No gateway on this bus runs ${name}.`);
  if (code === 'TIMEOUT')
    return new GatewayError('timeout', `${name} did not answer within ${timeoutMs / 1000} s.`);
  if (code === 'MAX_PAYLOAD_EXCEEDED')
    return new GatewayError('too_large', 'The request is too large for NATS.');
  if (code === 'PERMISSIONS_VIOLATION') return new GatewayError('forbidden', describeError(error));
  return new GatewayError('not_connected', `NATS failed: ${describeError(error)}`, { cause: error });
}
