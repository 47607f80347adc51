// The public entry `chat-gateway/client`. It loads no SDK, and of `nats` only the types.
export { type ErrorCode, GatewayError } from '../errors.js';
export type { Address } from '../subjects.js';
export type { Action, ActionData } from '../wire-requests.js';
export type { ActionReply, ChannelUser, ChatEvent } from '../wire.js';
export type { ConnectionStatus, DeliveryFailure, Envelope, GatewayStatus } from '../wire.js';
export type { Departure, Gap, PastMessage } from '../wire.js';
export type { Button, Card, ChatFile, Persona } from '../connector-rich.js';
export { ChatClient } from './client.js';
export type { Command, CommandInput } from './commands.js';
export type { SeenSend } from './seen-send.js';
export type { StreamOptions } from './stream.js';
export type { ClientOptions, Listener, OutgoingFile, Place, SendOptions, Sent } from './types.js';
