// The errors of JetStream's API that we act on.
import { NatsError } from 'nats';

export const NO_MESSAGE = 10037;
export const NO_STREAM = 10059;
export const SUBJECTS_OVERLAP = 10065;
export const NOT_CLUSTERED = 10074;
export const NOT_ENABLED = [10039, 10076];
export const TOO_MANY_STREAMS = 10027;
const NO_PEERS = 10005;
const NO_ROOM = [10002, 10023, 10047, 10122];

/** 0 for an error that did not come from the API. */
export function apiCode(error: unknown): number {
  return (error instanceof NatsError ? error.api_error?.err_code : undefined) ?? 0;
}

/** Whether the account, the server or the cluster has no room for a stream of that size. */
export function isTooBig(error: unknown): boolean {
  const code = apiCode(error);
  return NO_ROOM.includes(code) || (code === NO_PEERS && String(error).includes('insufficient storage'));
}

/** Whether nothing was subscribed to the subject of the request. */
export function isUnheard(error: unknown): boolean {
  return error instanceof NatsError && error.code === '503' && !error.api_error;
}
