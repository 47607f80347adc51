import type { NatsConnection } from 'nats';
import { withDeadline } from '../../shared/deadline.js';

/** A server that is this slow to answer a ping may be gone, and what we write to it may be lost. */
export const STALL_MS = 1000;

/** Resolves when the server has all that we wrote and we have all that it sent, or else soon. */
export async function roundTrip(link: NatsConnection): Promise<void> {
  await withDeadline(link.flush(), STALL_MS, () => new Error('late')).catch(() => undefined);
}
