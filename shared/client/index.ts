// The public entry `chat-gateway/client`. It loads no SDK, and of `nats` only the types.
export { type ErrorCode, GatewayError } from '../errors.js';
export type { Address } from '../subjects.js';
export type { Action, ActionData } from '../wire-requests.js';
export type { ActionReply, ChannelUser, ChatEvent } from '../wire.js';
export type { ConnectionStatus, DeliveryFailure, Envelope, GatewayStatus } from '../wire.js';
export {
  ChatClient,
  type ClientOptions,
  type Listener,
  type Place,
  type SendOptions,
  type Sent,
} from './client.js';
