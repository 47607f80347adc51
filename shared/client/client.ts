import type { Msg, NatsConnection } from 'nats';
import type { ChatFile } from '../connector-rich.js';
import { withDeadline } from '../deadline.js';
import { GatewayError } from '../errors.js';
import { FileStore } from '../file-store.js';
import { ATTACHMENT_DEADLINE_MS } from '../rich-limits.js';
import { type Address, controlSubject, outgoingSubjects, STATUS_SUBJECT, toToken } from '../subjects.js';
import type {
  ActionReply,
  ChannelUser,
  ChatEvent,
  DeliveryFailure,
  Departure,
  Envelope,
  Gap,
  GatewayStatus,
  PastMessage,
} from '../wire.js';
import type { Action, ActionData } from '../wire-requests.js';
import { type Command, type CommandHandler, Commands } from './commands.js';
import { allUsers } from './paging.js';
import { answers, ask, checkAddress, fromNats, type Json, nameOf, newInbox, parse } from './requests.js';
import { readSeenSend, type SeenSend } from './seen-send.js';
import { Sender } from './sender.js';
import { type StreamOptions, TextStream } from './stream.js';
import type { ClientOptions, Handler, Listener, Place, SendOptions, Sent } from './types.js';

const QUERY_MS = 5000;

/** A bot module's view of every gateway on a bus. Each method rejects with a `GatewayError`. */
export class ChatClient {
  private readonly store: FileStore;
  private readonly sender: Sender;
  private readonly commands: Commands;

  constructor(
    private readonly nats: NatsConnection,
    private readonly options: ClientOptions = {},
  ) {
    this.store = new FileStore(nats, { domain: options.domain });
    this.sender = new Sender(nats, options, this.store);
    this.commands = new Commands(nats, this, options.moduleName);
  }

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

  /** Whoever left a channel, also by a kick. */
  onDeparture(handler: Handler<Departure>, from: Partial<Address> = {}): Listener {
    return this.listen('chat.event.departure', handler, from);
  }

  /** A time whose chat could not be caught up on. */
  onGap(handler: Handler<Gap>, from: Partial<Address> = {}): Listener {
    return this.listen('chat.event.gap', handler, from);
  }

  /** Every send that any module publishes. */
  onSend(handler: Handler<SeenSend>, from: Partial<Address> = {}): Listener {
    return this.subscribe(outgoingSubjects(from.platform ?? '*'), readSeenSend, handler, from);
  }

  /** Publishes the command's help, and hears it whether it is typed, picked from a menu or clicked. */
  command(command: Command, handler: CommandHandler): Listener {
    return this.commands.add(command, handler);
  }

  /** Resolves once the platform has taken the message. `text` may be empty beside a card or files. */
  async send(to: Place, text: string, options: SendOptions = {}): Promise<Sent> {
    const { kind = 'message' } = options;
    // The payload names the channel. In the subject, it is only for those who watch the bus.
    const subject = `chat.${kind}.outgoing.${to.platform}.${to.instance}.${toToken(to.channel.slice(0, 100))}`;
    return this.sender.send(to, subject, { channel: to.channel, text }, options);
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
    return this.sender.send(
      via,
      `chat.notice.outgoing.${via.platform}.${via.instance}`,
      { target: nick, text },
      options,
    );
  }

  /** Shows text as it is produced, and resolves once all of it is there. */
  stream(
    to: Place & { trace?: string },
    chunks: AsyncIterable<string> | Iterable<string>,
    options: StreamOptions = {},
  ): Promise<Sent> {
    return new TextStream(this, to, options).show(chunks);
  }

  listUsers(place: Place): Promise<ChannelUser[]> {
    return allUsers((range) =>
      this.act(place, 'list-users-in-channel', { channel: place.channel, ...range }),
    );
  }

  getModes(place: Place, nick: string): Promise<ActionReply<'get-modes-for-user'>> {
    return this.act(place, 'get-modes-for-user', { channel: place.channel, nick });
  }

  /** The newest messages, or those before a `messageId`, oldest first. */
  async getHistory(place: Place, range: { limit?: number; before?: string } = {}): Promise<PastMessage[]> {
    return (await this.act(place, 'get-history', { ...range, channel: place.channel })).messages;
  }

  /** The bytes of one of a message's `attachments`. */
  async getAttachment(message: Place & { messageId?: string }, index = 0): Promise<ChatFile> {
    const { channel, messageId = '' } = message;
    const {
      name,
      contentType,
      size,
      data = '',
      object,
    } = await this.act(message, 'get-attachment', { channel, messageId, index });
    if (object === undefined) return { name, contentType, data: Buffer.from(data, 'base64') };
    const bytes = await this.store.get(object, size);
    await this.store.discard(object);
    return { name, contentType, data: bytes };
  }

  /** Any control action, such as `join`, `set-topic` or `get-capabilities`. */
  async act<A extends Action>(address: Address, action: A, data: ActionData<A>): Promise<ActionReply<A>> {
    const subject = controlSubject(address);
    const timeoutMs = action === 'get-attachment' ? ATTACHMENT_DEADLINE_MS + QUERY_MS : QUERY_MS;
    const request = { subject, inbox: newInbox(this.options), payload: { action, data }, timeoutMs };
    const reply = await ask(this.nats, address, request);
    if (reply) return reply as ActionReply<A>;
    if (this.nats.isClosed())
      throw new GatewayError('outcome_unknown', 'NATS was closed before the answer came.');
    throw new GatewayError('timeout', `${nameOf(address)} did not answer within ${timeoutMs / 1000} s.`);
  }

  /** The gateways that answer within `waitMs`, each with its connections. */
  async discover(waitMs = 500): Promise<GatewayStatus[]> {
    const found: GatewayStatus[] = [];
    const request = {
      subject: STATUS_SUBJECT,
      inbox: newInbox(this.options),
      payload: {},
      timeoutMs: waitMs,
    };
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

  private listen<T>(root: string, handler: Handler<T>, from: Partial<Address>): Listener {
    return this.subscribe(`${root}.${from.platform ?? '*'}.>`, (_, payload) => payload as T, handler, from);
  }

  private subscribe<T>(
    subject: string,
    read: (subject: string, payload: Json) => T | undefined,
    handler: Handler<T>,
    from: Partial<Address>,
  ): Listener {
    checkAddress(from);
    const { onError = console.error } = this.options;
    const callback = (error: Error | null, message: Msg): void => {
      if (error) {
        onError(fromNats(error));
        return;
      }
      const payload = parse(message);
      const value = payload && read(message.subject, payload);
      // By the payload, since the instance's place in the subject depends on the dialect.
      const instance = (value as Json | undefined)?.instance;
      if (typeof instance !== 'string' || instance !== (from.instance ?? instance)) return;
      (async () => await handler(value as T))().catch(onError);
    };
    try {
      const subscription = this.nats.subscribe(subject, { callback });
      return { stop: () => subscription.unsubscribe() };
    } catch (error) {
      throw fromNats(error);
    }
  }
}
