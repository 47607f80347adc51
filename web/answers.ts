// What the API adds to the protocol's own payloads. The server and the console both go by these types.
import type {
  ChatEvent,
  ConnectionStatus,
  DeliveryFailure,
  Envelope,
  Gap,
  GatewayStatus,
  SeenSend,
} from '../shared/client/index.js';

export interface ListedConnection extends ConnectionStatus {
  gateway: Pick<GatewayStatus, 'id' | 'host' | 'version'>;
}

/** The data of each server-sent event, by the event's name. */
interface StreamEvents {
  bus: { connected: boolean };
  message: Envelope;
  event: ChatEvent;
  failure: DeliveryFailure;
  gap: Gap;
  send: SeenSend;
}

export type StreamEvent = {
  [Name in keyof StreamEvents]: { name: Name; data: StreamEvents[Name] };
}[keyof StreamEvents];
