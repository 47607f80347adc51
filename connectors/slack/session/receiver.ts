import type { ConnectorContext } from '../../../shared/connector.js';
import type { GatewayError } from '../../../shared/errors.js';

/** Where events, slash commands and clicks come in over HTTP. */
export const EVENTS_PATH = '/slack/events';

/** One of the two ways in which Slack's events reach us. It is started once. */
export interface Receiver {
  start(): Promise<void>;
  /** May be called at any time. Slack sends again whatever comes after it, since that goes unacknowledged. */
  stop(): Promise<void>;
  /** Learns again whether the app has other sockets, and tells `split`. */
  recount?(): void;
}

export interface ReceiverHooks {
  context: ConnectorContext;
  /** Takes the body of an Events API delivery. */
  receive(body: unknown): void;
  /** Takes a slash command or a click, and returns any answer that goes with the acknowledgement. */
  interact(body: unknown): object | undefined;
  /** Whether Slack gives some of the events to a socket other than the one that we will keep. */
  split(isSplit: boolean): void;
  lost(error: GatewayError): void;
}
