import type { RetryPolicy } from '../../shared/connector.js';

export const DEFAULT_RETRY_POLICY: RetryPolicy = { enabled: true, firstWaitMs: 1000, maxRetries: 10 };

const LONGEST_WAIT_MS = 60_000;
const FAILED_WAIT_MS = 5 * 60_000;

/** The wait after so many failures in a row. `random` is from 0 to 1, and only ever lengthens it. */
export function backOff({ firstWaitMs, maxRetries }: RetryPolicy, failures: number, random: number): number {
  if (failures > maxRetries) return FAILED_WAIT_MS;
  const doubled = Math.min(
    firstWaitMs * 2 ** Math.min(failures - 1, 30),
    Math.max(LONGEST_WAIT_MS, firstWaitMs),
  );
  return Math.round(doubled * (1 + random / 4));
}

/** A connection that lasts this long has worked. One that is cut sooner counts as a failed attempt. */
export function provenAfterMs({ firstWaitMs }: RetryPolicy): number {
  return Math.min(firstWaitMs * 10, 30_000);
}
