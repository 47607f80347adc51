// From a line to who said what, and where. Live chat and history are read alike.
import type { Line } from 'irc-framework';
import type { IncomingMessage, Origin } from '../../../shared/connector.js';
import { stripIrcCodes } from '../../../shared/text/irc-codes.js';
import { UNKNOWN } from '../members/member-list.js';
import type { Nick } from '../session/nick.js';

export interface Place {
  channel: string;
  isDirect: boolean;
  audience?: string;
}

const ACTION = /^\x01ACTION(?: |\x01?$)/i;

/** From a PRIVMSG. Nothing for CTCP other than ACTION. */
export function toMessage(line: Line, place: Place, ourNick: Nick): IncomingMessage | undefined {
  const { nick, ident, hostname, tags, params } = line;
  const written = params[1] ?? '';
  const action = written.startsWith('\x01');
  if (action && !ACTION.test(written)) return undefined;
  const text = action ? written.slice(8).replace(/\x01$/, '') : written;
  const plainText = stripIrcCodes(text);
  return {
    channel: place.channel,
    nick,
    ident: ident || UNKNOWN,
    userHost: hostname || UNKNOWN,
    isDirect: place.isDirect,
    time: timeOf(line),
    account: tags.account,
    isBot: isBot(line),
    text,
    action: action || undefined,
    messageId: tags.msgid,
    replyTo: replyOf(line),
    mentionsBot: ourNick.isMentionedIn(plainText) || undefined,
    plainText: plainText === text ? undefined : plainText,
    audience: place.audience,
    rawEvent: {
      type: action ? 'action' : 'privmsg',
      nick,
      ident,
      hostname,
      target: params[0],
      message: text,
      tags,
    },
  };
}

export function originOf(line: Line, channel: string, isDirect = false): Origin {
  return {
    channel,
    nick: line.nick || line.prefix || UNKNOWN,
    ident: line.ident || UNKNOWN,
    userHost: line.hostname || UNKNOWN,
    isDirect,
    time: timeOf(line),
    account: line.tags.account,
    isBot: isBot(line),
  };
}

export function replyOf({ tags }: Line): string | undefined {
  return tags['+reply'] ?? tags['+draft/reply'];
}

function timeOf({ tags: { time } }: Line): string | undefined {
  if (time === undefined) return undefined;
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

function isBot({ tags }: Line): true | undefined {
  return (tags.bot ?? tags['draft/bot'] ?? tags['inspircd.org/bot']) === undefined ? undefined : true;
}
