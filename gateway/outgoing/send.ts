import * as z from 'zod';
import type { OutgoingMessage } from '../../shared/connector.js';
import { GatewayError } from '../../shared/errors.js';
import { toToken } from '../../shared/subjects.js';
import { sendSchema } from '../../shared/wire-requests.js';
import { checked, checkText, parsePayload, type Payload } from '../payload.js';

/** One publish on `chat.<kind>.outgoing.<platform>.<rest>`, not yet checked. */
export interface Send {
  subject: string;
  data: Uint8Array;
  payload: Payload | undefined;
  natsReply: string | undefined;
}

interface Addressee {
  name: string;
  network: string;
}

const compiledSendSchema = z.compile(sendSchema);
/** What follows a name in a subject that goes on to name another connection. */
const STARTS_WITH_INSTANCE = /^[\w-]+\./;
const NOBODY: readonly string[] = [];

export function readSend({
  subject,
  data,
  reply,
}: {
  subject: string;
  data: Uint8Array;
  reply?: string;
}): Send {
  return { subject, data, payload: parsePayload(data), natsReply: reply };
}

/** The instance that the payload names, which settles whose message it is. */
export function namedInstance({ payload }: Send): string | undefined {
  return typeof payload?.instance === 'string' && payload.instance !== '' ? payload.instance : undefined;
}

/**
 * How a send refers to a connection. Modules paste raw names into subjects, so tokens cannot be counted: the
 * channel is taken off the end, and what is left must be the whole of our name.
 */
export function addressing(send: Send, { name, network }: Addressee): 'instance' | 'network' | undefined {
  const instance = namedInstance(send);
  if (instance !== undefined) return instance === name ? 'instance' : undefined;

  const rest = send.subject.split('.').slice(4).join('.');
  const channel = [send.payload?.channel, send.payload?.channelId]
    .flatMap((each) => (typeof each === 'string' ? [each, toToken(each)] : []))
    .find((each) => rest.slice(-each.length - 1).toLowerCase() === `.${each.toLowerCase()}`);
  const names = (head: string): boolean =>
    channel === undefined
      ? `${rest}.`.startsWith(`${head}.`) && !STARTS_WITH_INSTANCE.test(rest.slice(head.length + 1))
      : rest.slice(0, -channel.length - 1) === head;
  const networks = [network, toToken(network)];
  if (names(name) || networks.some((each) => names(`${each}.${name}`))) return 'instance';
  return channel !== undefined && networks.some(names) ? 'network' : undefined;
}

export function toMessage({ subject, payload }: Send): OutgoingMessage {
  const kind = subject.slice('chat.'.length, subject.indexOf('.', 'chat.'.length));
  if (kind !== 'message' && kind !== 'action' && kind !== 'notice') {
    throw new GatewayError('invalid_request', 'The kind in the subject must be message, action or notice.');
  }
  const { text, channel, channelId, target, type, format, mentions, replyTo } = checked(
    compiledSendSchema,
    payload,
  );
  checkText(text);
  const place = channel ?? channelId;
  const person = kind === 'notice' && (!place || subject.split('.').length === 5) ? target : undefined;
  const destination = person ?? place;
  if (!destination) throw new GatewayError('invalid_request', 'The payload names no "channel".');
  return {
    kind: kind === 'message' && type === 'action.outgoing' ? 'action' : kind,
    channel: destination,
    toUser: Boolean(person),
    text,
    format: format ?? 'plain',
    mentions: mentions ?? NOBODY,
    replyTo: replyTo ?? undefined,
  };
}
