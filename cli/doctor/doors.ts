// The two ways into a channel: through a running gateway, and through a connector of our own.
import { randomBytes } from 'node:crypto';
import { QUERY_DEADLINE_MS } from '../../gateway/bus/limits.js';
import { actionsOf } from '../../gateway/control/actions.js';
import type { ChatClient, Place, SendOptions } from '../../shared/client/index.js';
import type { ChatFile, RichContent } from '../../shared/connector-rich.js';
import type { Connector, IncomingMessage, MemberList, OutgoingMessage } from '../../shared/connector.js';
import { pause, withDeadline } from '../../shared/deadline.js';
import { GatewayError, toGatewayError } from '../../shared/errors.js';
import { listMembers } from '../members.js';

export type Extras = RichContent & Pick<SendOptions, 'format' | 'replyTo'>;
export type Seen = Pick<IncomingMessage, 'nick' | 'text' | 'plainText' | 'messageId' | 'attachments'>;

/** Each action under its name in the protocol. */
interface Actions {
  'list-users-in-channel'(): Promise<MemberList>;
  /** Nothing for someone who is not there. */
  'get-modes-for-user'(nick: string): Promise<string[] | undefined>;
  typing(): Promise<unknown>;
  'edit-message'(messageId: string, text: string): Promise<unknown>;
  'add-reaction'(messageId: string, emoji: string): Promise<unknown>;
  'remove-reaction'(messageId: string, emoji: string): Promise<unknown>;
  'delete-message'(messageId: string): Promise<unknown>;
  'get-history'(): Promise<Seen[]>;
  'get-attachment'(messageId: string): Promise<ChatFile>;
}

export interface Door extends Actions {
  /** The actions and features that the platform has. Only those may be used. */
  offered: readonly string[];
  /** Resolves with the ids of what was posted, if the platform gives any. */
  send(text: string, extras: Extras): Promise<string[]>;
}

const HISTORY_PAGE = 50;
const LONGEST_WAIT_MS = 5000;

export async function throughGateway(chat: ChatClient, place: Place): Promise<Door> {
  const { channel } = place;
  const { actions, features = [] } = await chat.act(place, 'get-capabilities', {});
  return {
    offered: [...actions, ...features],
    send: async (text, extras) => (await chat.send(place, text, extras)).messageIds,
    'list-users-in-channel': () => listMembers(chat, place),
    'get-modes-for-user': async (nick) => {
      const { modes, warning } = await chat.getModes(place, nick);
      return warning ? undefined : modes;
    },
    typing: () => chat.act(place, 'typing', { channel }),
    'edit-message': (messageId, text) => chat.act(place, 'edit-message', { channel, messageId, text }),
    'add-reaction': (messageId, emoji) => chat.act(place, 'add-reaction', { channel, messageId, emoji }),
    'remove-reaction': (messageId, emoji) =>
      chat.act(place, 'remove-reaction', { channel, messageId, emoji }),
    'delete-message': (messageId) => chat.act(place, 'delete-message', { channel, messageId }),
    'get-history': () => chat.getHistory(place, { limit: HISTORY_PAGE }),
    'get-attachment': (messageId) => chat.getAttachment({ ...place, messageId }),
  };
}

export function throughConnector(visitor: Connector, channel: string, signal: AbortSignal): Door {
  const connector = visitor as Required<Connector>;
  const plain = {
    kind: 'message',
    channel,
    toUser: false,
    format: 'plain',
    mentions: [],
    replyTo: undefined,
  } as const;
  return {
    offered: [...actionsOf(visitor), ...(visitor.features ?? [])],
    send: (text, extras) => sendParts(visitor, { ...plain, text, ...extras }, signal),
    'list-users-in-channel': async () => {
      const list = await inTime((late) => connector.listUsers(channel, late));
      return Array.isArray(list) ? { members: list } : list;
    },
    'get-modes-for-user': (nick) => inTime((late) => connector.getModes(channel, nick, late)),
    typing: () => connector.typing(channel),
    'edit-message': (messageId, text) => connector.editMessage(messageId, { ...plain, text }),
    'add-reaction': (messageId, emoji) => connector.addReaction(channel, messageId, emoji),
    'remove-reaction': (messageId, emoji) => connector.removeReaction(channel, messageId, emoji),
    'delete-message': (messageId) => connector.deleteMessage(channel, messageId),
    'get-history': async () => {
      const page = { kind: 'page', channel, limit: HISTORY_PAGE } as const;
      const { messages, missing } = await inTime((late) => connector.readHistory(page, late));
      if (messages.length > 0) return messages;
      if (missing === 'no_history')
        throw new GatewayError('unsupported', 'The platform keeps no history here.');
      if (missing === 'no_permission')
        throw new GatewayError('forbidden', 'The bot may not read history here.');
      return [];
    },
    'get-attachment': (messageId) => connector.getAttachment(channel, messageId, 0, signal),
  };
}

/** With no more time than a gateway would give it. */
function inTime<T>(ask: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const late = new AbortController();
  return withDeadline(ask(late.signal), QUERY_DEADLINE_MS, () => {
    const error = new GatewayError('timeout', 'The chat network did not answer in time.');
    late.abort(error);
    return error;
  });
}

async function sendParts(
  connector: Connector,
  message: OutgoingMessage,
  signal: AbortSignal,
): Promise<string[]> {
  const texts = connector.render?.(message) ?? [message.text];
  const assertWanted = (): void => {
    if (signal.aborted) throw new GatewayError('expired', 'Time was up before it was posted.');
  };
  const ids: string[] = [];
  for (const [index, text] of texts.entries()) {
    const nonce = randomBytes(12).toString('hex');
    const part = { message, text, index, isLast: index === texts.length - 1, nonce, assertWanted };
    const id = await connector.send(part).catch(async (thrown: unknown) => {
      // A gateway would wait out a rate limit too.
      const { code, retryAfterMs = 1000 } = toGatewayError(thrown);
      if (code !== 'rate_limited' || retryAfterMs > LONGEST_WAIT_MS) throw thrown;
      await pause(retryAfterMs, signal);
      assertWanted();
      return connector.send(part);
    });
    if (id) ids.push(id);
  }
  return ids;
}
