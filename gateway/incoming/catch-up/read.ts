import type { History, HistoryRequest } from '../../../shared/connector-history.js';
import { pause, withDeadline } from '../../../shared/deadline.js';
import { GatewayError, toGatewayError } from '../../../shared/errors.js';
import type { Current } from '../../connection/current.js';

const RETRY_WAITS_MS = [500, 1000, 2000, 4000];
/** A connector waits for its turn under the platform's limits, or for a join. */
const READ_MS = 180_000;
const REFUSALS: Partial<Record<GatewayError['code'], History['missing']>> = {
  unsupported: 'no_history',
  forbidden: 'no_permission',
  not_found: 'no_permission',
};

/** Asks the connector, and again after a passing failure. Never rejects: a failure comes back as `missing`. */
export async function read(current: Current, request: HistoryRequest, signal: AbortSignal): Promise<History> {
  for (let tries = 0; ; tries++) {
    try {
      return await readOnce(current, request, signal);
    } catch (thrown) {
      const { code, message, retryAfterMs = 0 } = toGatewayError(thrown);
      const waitMs = RETRY_WAITS_MS[tries];
      if (signal.aborted) break;
      if (REFUSALS[code] || waitMs === undefined) {
        current.log.warn(
          `Cannot read history: ${message}`,
          'channel' in request ? { channel: request.channel } : {},
        );
        return { messages: [], missing: REFUSALS[code] ?? 'failed' };
      }
      await pause(Math.min(Math.max(waitMs, retryAfterMs), READ_MS), signal);
    }
  }
  return { messages: [], missing: 'failed' };
}

async function readOnce(
  { connector }: Current,
  request: HistoryRequest,
  signal: AbortSignal,
): Promise<History> {
  signal.throwIfAborted();
  if (!connector.readHistory) return { messages: [], missing: 'no_history' };
  const stopper = new AbortController();
  const stopped = new Promise<never>((_, reject) => {
    const stop = (): void => reject(new Error('It is no longer wanted.'));
    signal.addEventListener('abort', stop, { signal: stopper.signal });
  });
  const late = (): Error => new GatewayError('timeout', `There was no answer in ${READ_MS / 1000} s.`);
  try {
    const reading = Promise.race([connector.readHistory(request, stopper.signal), stopped]);
    const history = await withDeadline(reading, READ_MS, late);
    if (!isWellFormed(history)) throw new Error("The connector's answer is not a list of messages.");
    return history;
  } finally {
    stopper.abort();
  }
}

/** A plugin may be written without types. */
function isWellFormed({ messages, channels = [] }: History): boolean {
  const isText = (value: unknown): boolean => typeof value === 'string';
  return channels.every(isText) && messages.every(({ channel, text }) => isText(channel) && isText(text));
}
