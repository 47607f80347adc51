import type { Button, Card, Persona } from '../connector-rich.js';
import type { Address } from '../subjects.js';
import type { Format } from '../wire-requests.js';

/** A channel on a connection. Every message and event is one. */
export interface Place extends Address {
  channel: string;
}

export interface ClientOptions {
  /** Gets what a handler throws. By default it is printed. */
  onError?: (error: unknown) => void;
  /** For a NATS user who may subscribe only under a prefix of their own. */
  inboxPrefix?: string;
  /** The gateways' `bus.domain`, if they have one. */
  domain?: string;
  /** The name under which help lists this module's commands. By default each is listed under its own. */
  moduleName?: string;
}

/** `data` is the bytes, or a string of them in base64. `object` is a key in the store `chat-gateway-files`. */
export type OutgoingFile = { name: string; contentType?: string } & (
  { data: Uint8Array | string } | { object: string }
);

export interface SendOptions {
  kind?: 'message' | 'action' | 'notice';
  format?: Format;
  /** The only user ids that may be pinged. */
  mentions?: string[];
  /** The `messageId` to answer. */
  replyTo?: string;
  trace?: string;
  buttons?: readonly Button[];
  card?: Card;
  /** Those that do not fit one NATS message go through the object store. */
  files?: readonly OutgoingFile[];
  /** The nick or user id of the only person who may see it. */
  visibleTo?: string;
  as?: Persona;
  /** How long to wait for the receipt: a minute by default. The message may still go out after that. */
  timeoutMs?: number;
}

export interface Sent {
  trace: string;
  messageIds: string[];
}

export interface Listener {
  stop(): void;
}

export type Handler<T> = (value: T) => unknown;
