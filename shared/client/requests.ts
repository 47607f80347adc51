import { randomUUID } from 'node:crypto';
import type { Msg, NatsConnection, Subscription } from 'nats';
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

export function nameOf({ platform, instance }: Address): string {
  return `${platform}/${instance}`;
}

export function newInbox({ inboxPrefix = '_INBOX' }: { inboxPrefix?: string }): string {
  return `${inboxPrefix}.${randomUUID()}`;
}

interface Request {
  subject: string;
  inbox: string;
  payload: Json;
  timeoutMs: number;
}

const NO_RESPONDERS = 503;
/** A longer timer overflows, and fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Every answer until the time is up or the connection closes; or one `undefined` if nobody listens. */
export async function* answers(nats: NatsConnection, request: Request): AsyncGenerator<Json | undefined> {
  const { subject, inbox, payload, timeoutMs } = request;
  let subscription: Subscription | undefined;
  // In a busy process the timer can fire while the answer lies in the socket, so that is read first.
  const giveUp = (): unknown => setImmediate(() => subscription?.unsubscribe());
  const timer = setTimeout(giveUp, Math.min(timeoutMs, LONGEST_TIMER_MS));
  try {
    subscription = nats.subscribe(inbox);
    nats.publish(subject, JSON.stringify(payload), { reply: inbox });
    for await (const message of subscription) {
      if (message.headers?.code === NO_RESPONDERS) {
        yield undefined;
        return;
      }
      const answer = parse(message);
      // A JetStream stream that records the subject acknowledges to the same inbox, ahead of the gateway.
      if (answer && !('stream' in answer)) yield answer;
    }
  } catch (error) {
    throw fromNats(error);
  } finally {
    clearTimeout(timer);
    subscription?.unsubscribe();
  }
}

/** Resolves with a gateway's answer, or with nothing if none came. Rejects with the error in the answer. */
export async function ask(
  nats: NatsConnection,
  address: Address,
  request: Request,
): Promise<Json | undefined> {
  checkAddress(address);
  for await (const answer of answers(nats, request)) {
    if (!answer) throw new GatewayError('not_connected', `No gateway on this bus runs ${nameOf(address)}.`);
    if (typeof answer.error !== 'string') return answer;
    throw new GatewayError(ERROR_CODES.find((code) => code === answer.code) ?? 'internal', answer.error);
  }
  return undefined;
}

export function fromNats(error: unknown): GatewayError {
  const { code } = error as { code?: string };
  if (code === 'MAX_PAYLOAD_EXCEEDED')
    return new GatewayError('too_large', 'The request is too large for NATS.');
  if (code === 'PERMISSIONS_VIOLATION') return new GatewayError('forbidden', describeError(error));
  return new GatewayError('not_connected', `NATS failed: ${describeError(error)}`, { cause: error });
}
