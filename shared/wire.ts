// What a gateway publishes. These schemas give the types and generate schemas/; a running gateway never loads them.
import * as z from 'zod';
import { ERROR_CODES } from './errors.js';
import type { Action } from './wire-requests.js';

const count = z.int().nonnegative();
const failure = { error: z.string(), code: z.enum(ERROR_CODES) };
const connection = { platform: z.string(), network: z.string(), instance: z.string() };

const attachment = z.object({
  name: z.string(),
  url: z.string(),
  contentType: z.string().optional(),
  size: count.optional(),
});

const interaction = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('command'), name: z.string() }),
  z.object({ kind: z.literal('button'), messageId: z.string() }),
]);

const identity = z.object({
  producer: z.string(),
  subject: z.string(),
  moduleUUID: z.string(),
  trace: z.string(),
  ...connection,
  channel: z.string(),
  channelName: z.string(),
  user: z.string(),
  nick: z.string(),
  ident: z.string(),
  userHost: z.string(),
  botNick: z.string(),
  timestamp: z.string(),
  isDirect: z.boolean(),
  time: z.number().optional(),
  account: z.string().optional(),
  userId: z.string().optional(),
  channelId: z.string().optional(),
  displayName: z.string().optional(),
  parentChannel: z.string().optional(),
  isBot: z.boolean().optional(),
});

export const envelopeSchema = identity.extend({
  type: z.literal('chat.message.incoming'),
  text: z.string(),
  commonPrefixRegex: z.string().optional(),
  rawEvent: z.unknown(),
  action: z.boolean().optional(),
  messageId: z.string().optional(),
  replyTo: z.string().optional(),
  attachments: z.array(attachment).optional(),
  mentionsBot: z.boolean().optional(),
  plainText: z.string().optional(),
  audience: z.string().optional(),
  forwarded: z.boolean().optional(),
  late: z.boolean().optional(),
  interaction: interaction.optional(),
});

/** The envelope's fields for who, what and when. */
const pastMessage = envelopeSchema.pick({
  channel: true,
  user: true,
  nick: true,
  ident: true,
  userHost: true,
  account: true,
  userId: true,
  displayName: true,
  isBot: true,
  text: true,
  plainText: true,
  action: true,
  messageId: true,
  replyTo: true,
  attachments: true,
  forwarded: true,
  timestamp: true,
});

const eventDetail = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('join') }),
  z.object({ kind: z.literal('part'), reason: z.string() }),
  z.object({ kind: z.literal('quit'), reason: z.string() }),
  z.object({
    kind: z.literal('kick'),
    target: z.string(),
    reason: z.string(),
    targetIdent: z.string().optional(),
    targetHost: z.string().optional(),
  }),
  z.object({ kind: z.literal('nick'), newNick: z.string() }),
  z.object({
    kind: z.literal('mode'),
    changes: z.array(z.object({ mode: z.string(), added: z.boolean(), target: z.string().optional() })),
  }),
  z.object({ kind: z.literal('topic'), topic: z.string() }),
  z.object({ kind: z.literal('notice'), text: z.string() }),
  z.object({ kind: z.literal('edit'), messageId: z.string(), text: z.string() }),
  z.object({ kind: z.literal('delete'), messageId: z.string() }),
  z.object({ kind: z.literal('reaction'), messageId: z.string(), emoji: z.string(), added: z.boolean() }),
]);

export const eventSchema = identity.extend({ type: z.literal('chat.event.incoming') }).and(eventDetail);

/** `nick` and `user` are whoever left, also in a kick. */
export const departureSchema = z.object({
  eventType: z.enum(['part', 'quit', 'kick']),
  ...connection,
  channel: z.string(),
  nick: z.string(),
  user: z.string(),
  userHost: z.string(),
  reason: z.string(),
  kickedBy: z.string().optional(),
  timestamp: z.string(),
});

/** Without a `channel`, it holds for all of the connection's. */
export const gapSchema = z.object({
  kind: z.literal('gap'),
  ...connection,
  channel: z.string().optional(),
  from: z.string(),
  to: z.string(),
  reason: z.enum(['no_history', 'no_permission', 'too_old', 'too_many', 'failed']),
  timestamp: z.string(),
});

export const receiptSchema = z.discriminatedUnion('ok', [
  z.object({ ok: z.literal(true), trace: z.string(), messageIds: z.array(z.string()) }),
  z.object({ ok: z.literal(false), trace: z.string(), ...failure }),
]);

export const deliveryFailureSchema = z.object({
  ok: z.literal(false),
  trace: z.string(),
  ...failure,
  ...connection,
  channel: z.string().optional(),
  timestamp: z.string(),
});

const modes = { modes: z.array(z.string()), isChannelAdmin: z.boolean() };
const user = z.object({ nick: z.string(), ident: z.string(), hostname: z.string(), ...modes });
const channelInfo = z.object({ channel: z.string(), channelName: z.string() });

/** The replies that are more than `{ok}`. */
export const replySchemas = {
  'list-users-in-channel': z.object({
    channel: z.string(),
    users: z.array(user),
    count,
    warning: z.string().optional(),
  }),
  'get-modes-for-user': z.object({
    channel: z.string(),
    nick: z.string(),
    ...modes,
    warning: z.string().optional(),
  }),
  'get-history': z.object({
    channel: z.string(),
    messages: z.array(pastMessage),
    before: z.string().optional(),
    warning: z.string().optional(),
  }),
  'get-attachment': z.object({
    name: z.string(),
    contentType: z.string(),
    size: count,
    data: z.string().meta({ contentEncoding: 'base64' }).optional(),
    object: z.string().optional(),
  }),
  'list-channels': z.object({ channels: z.array(channelInfo) }),
  'get-capabilities': z.object({
    actions: z.array(z.string()),
    events: z.array(z.string()),
    limits: z.record(z.string(), z.number()),
    features: z.array(z.string()).optional(),
    textForms: z.array(z.string()).optional(),
  }),
};

export const stateChangeSchema = z.object({
  ...connection,
  action: z.enum(['connect', 'reconnect', 'disconnect']),
  status: z.enum(['connected', 'disconnected']).optional(),
  channels: z.array(z.string()),
});

const connectionStatus = z.object({
  ...connection,
  state: z.enum(['connecting', 'connected', 'retrying', 'failed', 'standby', 'stopped']),
  nick: z.string(),
  channels: count,
  missingChannels: z.array(z.string()).optional(),
  queue: count,
  reconnects: count,
  lastConnect: z.string().nullable(),
  lastDisconnect: z.string().nullable(),
  lastError: z.string().nullable(),
});

export const gatewayStatusSchema = z.object({
  id: z.string(),
  module: z.string(),
  host: z.string(),
  version: z.string(),
  uptime: count,
  connections: z.array(connectionStatus),
});

export type Attachment = z.infer<typeof attachment>;
export type Interaction = z.infer<typeof interaction>;
export type Departure = z.infer<typeof departureSchema>;
export type Gap = z.infer<typeof gapSchema>;
export type Identity = z.infer<typeof identity>;
export type Envelope = z.infer<typeof envelopeSchema>;
export type PastMessage = z.infer<typeof pastMessage>;
export type EventDetail = z.infer<typeof eventDetail>;
export type EventKind = EventDetail['kind'];
export type ChatEvent = z.infer<typeof eventSchema>;
export type Receipt = z.infer<typeof receiptSchema>;
export type DeliveryFailure = z.infer<typeof deliveryFailureSchema>;
export type ActionReply<A extends Action> = A extends keyof typeof replySchemas
  ? z.infer<(typeof replySchemas)[A]>
  : { ok: boolean };
export type ChannelUser = z.infer<typeof user>;
export type ChannelInfo = z.infer<typeof channelInfo>;
export type StateChange = z.infer<typeof stateChangeSchema>;
export type ConnectionStatus = z.infer<typeof connectionStatus>;
export type GatewayStatus = z.infer<typeof gatewayStatusSchema>;
