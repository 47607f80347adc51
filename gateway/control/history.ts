import type { Connector, IncomingMessage } from '../../shared/connector.js';
import { GatewayError } from '../../shared/errors.js';
import type { ActionReply, Gap, PastMessage } from '../../shared/wire.js';
import type { ActionData } from '../../shared/wire-requests.js';
import { Filter } from '../incoming/filter.js';
import type { ActionContext } from './actions.js';

const USUAL_LIMIT = 50;
/** For the fields around the messages. */
const REPLY_ROOM = 4096;

const WARNINGS: Record<Gap['reason'], string> = {
  no_history: 'The platform keeps no earlier history here.',
  no_permission: 'The bot may not read earlier history here.',
  too_old: 'Earlier messages are too old to be read.',
  too_many: 'The platform gave fewer messages than were asked for.',
  failed: 'Earlier messages could not be read.',
};
const CODES = { no_history: 'unsupported', no_permission: 'forbidden', failed: 'not_connected' } as const;

export async function getHistory(
  request: ActionData<'get-history'>,
  { connector, signal, services, current }: ActionContext & { connector: Required<Connector> },
): Promise<ActionReply<'get-history'>> {
  const { channel } = request;
  const limit = request.limit ?? USUAL_LIMIT;
  const page = { kind: 'page', channel, limit, before: request.before ?? undefined } as const;
  const { messages: all, missing } = await connector.readHistory(page, signal);
  // An empty list must mean that nothing was said.
  if (all.length === 0 && missing && missing !== 'too_old' && missing !== 'too_many')
    throw new GatewayError(CODES[missing], WARNINGS[missing]);

  const filter = new Filter(current);
  if (!all.every((message) => filter.listensTo(message)))
    throw new GatewayError('forbidden', 'The connection\'s "listen" leaves this channel out.');

  const userIsIdent = services.config.dialect === 'connector-irc' && current.config.platform === 'irc';
  const messages: PastMessage[] = [];
  let room = services.bus.maxPayload - REPLY_ROOM;
  let before: string | undefined;
  for (const message of all.slice(-limit).reverse()) {
    // Bots are ignored to prevent loops, which reading cannot cause, and our own words are half of a conversation.
    if (!filter.ignores({ ...message, isBot: false })) {
      const past = toPastMessage(message, userIsIdent);
      room -= Buffer.byteLength(JSON.stringify(past)) + 1;
      if (room < 0) break;
      messages.unshift(past);
    }
    before = message.messageId;
  }
  const warning = room < 0 ? 'Only the newest messages fit one reply.' : missing && WARNINGS[missing];
  return { channel, messages, before, warning };
}

function toPastMessage(message: IncomingMessage, userIsIdent: boolean): PastMessage {
  const { channel, nick, ident, userHost, account, userId, displayName, isBot, time } = message;
  const { text, plainText, action, messageId, replyTo, attachments, forwarded } = message;
  const who = {
    user: userIsIdent ? ident : nick,
    nick,
    ident,
    userHost,
    account,
    userId,
    displayName,
    isBot,
  };
  const what = { text, plainText, action, messageId, replyTo, attachments, forwarded };
  return { channel, ...who, ...what, timestamp: time ?? '' };
}
