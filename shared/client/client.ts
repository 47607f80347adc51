import { randomUUID } from 'node:crypto';
import type { Msg, NatsConnection } from 'nats';
import { withDeadline } from '../deadline.js';
import { GatewayError } from '../errors.js';
import { type Address, controlSubject, STATUS_SUBJECT, toToken } from '../subjects.js';
import type {
  ActionReply,
  ChannelUser,
  ChatEvent,
  DeliveryFailure,
  Envelope,
  GatewayStatus,
} from '../wire.js';
import type { Action, ActionData, Format } from '../wire-requests.js';
import { allUsers } from './paging.js';
import { answers, ask, checkAddress, fromNats, type Json, nameOf, parse } from './requests.js';

/** A channel on a connection. Every message and event is one. */
export interface Place extends Address {
  channel: string;
}

export interface ClientOptions {
  /** Gets what a handler throws. By default it is printed. */
  onError?: (error: unknown) => void;
  /** For a NATS user who may subscribe only under a prefix of their own. */
  inboxPrefix?: string;
}

export interface SendOptions {
  kind?: 'message' | 'action' | 'notice';
  format?: Format;
  /** The only user ids that may be pinged. */
  mentions?: string[];
  /** The `messageId` to answer. */
  replyTo?: string;
  trace?: string;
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

type Handler<T> = (value: T) => unknown;

const QUERY_MS = 5000;
const RECEIPT_MS = 60_000;

/** A bot module's view of every gateway on a bus. Each method rejects with a `GatewayError`. */
export class ChatClient {
  constructor(
    private readonly nats: NatsConnection,
    private readonly options: ClientOptions = {},
  ) {}

  onMessage(handler: Handler<Envelope>, from: Partial<Address> = {}): Listener {
    return this.listen('chat.message.incoming', handler, from);
  }

  onEvent(handler: Handler<ChatEvent>, from: Partial<Address> = {}): Listener {
    return this.listen('chat.event.incoming', handler, from);
  }

  /** Every message that could not be delivered, whoever sent it. */
  onFailure(handler: Handler<DeliveryFailure>, from: Partial<Address> = {}): Listener {
    return this.listen('chat.delivery.failed', handler, from);
  }

  /** Resolves once the platform has taken the message. */
  async send(to: Place, text: string, options: SendOptions = {}): Promise<Sent> {
    const { kind = 'message' } = options;
    // The payload names the channel. In the subject, it is only for those who watch the bus.
    const subject = `chat.${kind}.outgoing.${to.platform}.${to.instance}.${toToken(to.channel.slice(0, 100))}`;
    return this.deliver(to, subject, { channel: to.channel, text }, options);
  }

  /** Sends to where a message came from, under the same trace. */
  reply(message: Place & { trace?: string }, text: string, options: SendOptions = {}): Promise<Sent> {
    return this.send(message, text, { trace: message.trace, ...options });
  }

  /** A notice on IRC, and a direct message elsewhere. */
  sendPrivate(
    via: Address,
    nick: string,
    text: string,
    options: Omit<SendOptions, 'kind'> = {},
  ): Promise<Sent> {
    return this.deliver(
      via,
      `chat.notice.outgoing.${via.platform}.${via.instance}`,
      { target: nick, text },
      options,
    );
  }

  listUsers(place: Place): Promise<ChannelUser[]> {
    return allUsers((range) =>
      this.act(place, 'list-users-in-channel', { channel: place.channel, ...range }),
    );
  }

  getModes(place: Place, nick: string): Promise<ActionReply<'get-modes-for-user'>> {
    return this.act(place, 'get-modes-for-user', { channel: place.channel, nick });
  }

  /** Any control action, such as `join`, `set-topic` or `get-capabilities`. */
  async act<A extends Action>(address: Address, action: A, data: ActionData<A>): Promise<ActionReply<A>> {
    const subject = controlSubject(address);
    const request = { subject, inbox: this.inbox(), payload: { action, data }, timeoutMs: QUERY_MS };
    const reply = await ask(this.nats, address, request);
    if (reply) return reply as ActionReply<A>;
    if (this.nats.isClosed())
      throw new GatewayError('outcome_unknown', 'NATS was closed before the answer came.');
    throw new GatewayError('timeout', `${nameOf(address)} did not answer within ${QUERY_MS / 1000} s.`);
  }

  /** The gateways that answer within `waitMs`, each with its connections. */
  async discover(waitMs = 500): Promise<GatewayStatus[]> {
    const found: GatewayStatus[] = [];
    const request = { subject: STATUS_SUBJECT, inbox: this.inbox(), payload: {}, timeoutMs: waitMs };
    // An empty list must mean that no gateway is there, not that NATS is away.
    await withDeadline(this.nats.flush(), QUERY_MS, () => new Error('it does not answer')).catch(
      (error: unknown) => {
        throw fromNats(error);
      },
    );
    for await (const answer of answers(this.nats, request)) {
      if (Array.isArray(answer?.connections)) found.push(answer as GatewayStatus);
    }
    return found;
  }

  private async deliver(
    address: Address,
    subject: string,
    content: Json,
    options: SendOptions,
  ): Promise<Sent> {
    const { format, mentions, replyTo, trace = randomUUID(), timeoutMs = RECEIPT_MS } = options;
    const { platform, instance } = address;
    // A stored message keeps its `replyChannel`, but not the reply subject of the request.
    const inbox = this.inbox();
    const payload = { platform, instance, ...content, trace, format, mentions, replyTo, replyChannel: inbox };
    const receipt = await ask(this.nats, address, { subject, inbox, payload, timeoutMs });
    if (receipt) return { trace, messageIds: receipt.messageIds as string[] };
    if (this.nats.isClosed())
      throw new GatewayError('outcome_unknown', 'NATS was closed before the receipt came.');
    throw new GatewayError(
      'timeout',
      `${nameOf(address)} gave no receipt within ${timeoutMs / 1000} s. The message may still go out.`,
    );
  }

  private listen<T>(root: string, handler: Handler<T>, from: Partial<Address>): Listener {
    checkAddress(from);
    const { onError = console.error } = this.options;
    const callback = (error: Error | null, message: Msg): void => {
      if (error) {
        onError(fromNats(error));
        return;
      }
      const payload = parse(message);
      // By the payload, since the instance's place in the subject depends on the dialect.
      if (typeof payload?.instance !== 'string' || payload.instance !== (from.instance ?? payload.instance))
        return;
      (async () => await handler(payload as T))().catch(onError);
    };
    try {
      const subscription = this.nats.subscribe(`${root}.${from.platform ?? '*'}.>`, { callback });
      return { stop: () => subscription.unsubscribe() };
    } catch (error) {
      throw fromNats(error);
    }
  }

  private inbox(): string {
    return `${this.options.inboxPrefix ?? '_INBOX'}.${randomUUID()}`;
  }
}
