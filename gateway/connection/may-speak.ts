import { GatewayError } from '../../shared/errors.js';

/** Whether this process may act on the chat network right now. Only under `bus.failover` is it ever false. */
export type MaySpeak = () => boolean;

/** The error is retryable, so a send that meets it goes back to the outbox. */
export function assertMaySpeak(maySpeak: MaySpeak): void {
  if (!maySpeak()) throw new GatewayError('not_connected', 'This replica does not hold the connection.');
}
