import type { MsgHdrs } from 'nats';
import type { OutgoingMessage } from '../../shared/connector.js';
import type { GatewayError } from '../../shared/errors.js';
import { isReplySubject } from '../../shared/subjects.js';
import { parsePayload, type Payload } from '../bus/payload.js';
import type { Part } from './part.js';

/** The ids of the posts, or why the message did not go out whole. */
export type Outcome = string[] | GatewayError;

/** A copy of a send that outlives this process, and is offered again until it is acknowledged. */
export interface StoredCopy {
  /** Short, and the same in every process. */
  name: string;
  /** The channel's next send waits for it. It must not reject. */
  acknowledge(): Promise<void>;
}

interface Publish {
  subject: string;
  data: Uint8Array;
  reply?: string;
  headers?: MsgHdrs;
}

const NO_DATA = new Uint8Array();
const NO_PARTS: readonly Part[] = [];

/** One publish on `chat.<kind>.outgoing.<platform>.<rest>`, from the bus to its receipt. */
export class Send {
  readonly subject: string;
  /** These two are let go once the send has been checked. */
  data: Uint8Array;
  payload: Payload | undefined;
  stored: StoredCopy | undefined;
  /** Its `Nats-Msg-Id`, by which a repeat is known. */
  readonly id: string | undefined;

  // What its receipt needs.
  trace: string | undefined;
  readonly channel: string | undefined;
  readonly replyChannel: string | undefined;
  natsReply: string | undefined;
  outcome: Outcome | undefined;
  /** The channel's next send waits for the promise, which must not reject. */
  afterReceipt: ((outcome: Outcome) => Promise<void> | undefined) | undefined;

  // For a send that is more than text.
  isRich = false;
  /** Of the files that came in the payload. */
  fileBytes = 0;
  /** Set while some of its files are still in the object store. */
  withFiles: (() => Promise<OutgoingMessage>) | undefined;
  /** Gives back the room that fetched files took. */
  onLeaving: (() => void) | undefined;

  // How far it has come in the outbox.
  isQueued = false;
  order = 0;
  bytes = 0;
  laneKey = '';
  parts = NO_PARTS;
  sentParts = 0;
  readonly messageIds: string[] = [];
  expiry: GatewayError | undefined;
  older: Send | undefined;
  newer: Send | undefined;

  constructor(
    { subject, data, reply, headers }: Publish,
    /** On the clock of `performance.now()`. */
    public receivedAt = performance.now(),
  ) {
    const payload = parsePayload(data);
    this.subject = subject;
    this.data = data;
    this.payload = payload;
    this.trace = short(payload?.trace);
    this.channel = short(payload?.channel ?? payload?.channelId ?? payload?.target);
    this.replyChannel = isReplySubject(payload?.replyChannel) ? payload.replyChannel : undefined;
    this.natsReply = reply;
    this.id = short(headers?.get('Nats-Msg-Id')) || undefined;
  }

  /** Whether the connector has a part of it, and has not answered. */
  get isHandedOver(): boolean {
    return this.parts.some((part) => part.handedOver);
  }

  /** The bytes are a view of a whole read from the socket, which a waiting send would keep alive. */
  takePayload(): Payload | undefined {
    const { payload } = this;
    this.data = NO_DATA;
    this.payload = undefined;
    return payload;
  }
}

function short(value: unknown): string | undefined {
  return typeof value === 'string' && value.length <= 512 ? value : undefined;
}
