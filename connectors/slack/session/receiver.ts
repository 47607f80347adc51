import type { ConnectorContext } from '../../../shared/connector.js';
import type { GatewayError } from '../../../shared/errors.js';

/** One of the two ways in which Slack's events reach us. It is started once. */
export interface Receiver {
  start(): Promise<void>;
  /** May be called at any time. Slack sends again whatever comes after it, since that goes unacknowledged. */
  stop(): Promise<void>;
}

export interface ReceiverHooks {
  context: ConnectorContext;
  /** Takes the body of an Events API delivery. */
  receive(body: unknown): void;
  lost(error: GatewayError): void;
}
