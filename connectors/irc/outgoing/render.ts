// From what a module asks for to the text of IRC lines. Nothing that leaves here can be a second command.
import type { OutgoingMessage } from '../../../shared/connector.js';
import { GatewayError } from '../../../shared/errors.js';
import { stripIrcCodes } from '../../../shared/text/irc-codes.js';
import { renderMarkdown } from '../../../shared/text/markdown.js';
import { splitText } from '../../../shared/text/split.js';
import type { Identity } from '../session/identity.js';
import { CARRIED_BYTES, carryStyles, ircMarkup, UNBREAKABLE } from './styles.js';

export const MAX_LINES = 200;
export const LINE_BYTES = 512;

const MAX_NAME_BYTES = 200;
/** A comma would add a second target, and `$` addresses whole servers. */
const NAME = /^[^ \t\r\n\0\x01\x07,:$][^ \t\r\n\0\x01\x07,]*$/;
/** Nothing that a server could take for a channel, a rank in one, a pattern or a host. `0` stands for everyone. */
const NICK = /^(?!0$)[^\0-\x2f:-@~][^\0-\x20!#$%*,.?@]*$/;
const LINE_BREAKS = /[\r\n\0]+/;
const SPECIAL = /[\r\n\0\x01]/;
const ACTION_BYTES = '\x01ACTION \x01'.length;

export function checkName(name: string, what: string): string {
  if (NAME.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  throw new GatewayError(
    'invalid_request',
    `The ${what} is too long, or has a character that IRC does not allow there.`,
  );
}

export function isNick(name: string): boolean {
  return NICK.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES;
}

export function checkKey(key: string | undefined): string | undefined {
  if (!key || (/^[^\s\0,:][^\s\0,]*$/.test(key) && Buffer.byteLength(key) <= MAX_NAME_BYTES)) return key;
  throw new GatewayError('invalid_request', 'The key must be one word, without a comma.');
}

/**
 * What is left of a line, as the recipient gets it, after our `nick!ident@host`. Messages are split before they
 * are sent, and our nick or host may change in between, so this allows for the longest that servers give.
 */
export function roomAfterPrefix({ nick, username }: Identity): number {
  const prefix =
    Math.max(Buffer.byteLength(nick) + 2, 30) + Math.max(Buffer.byteLength(username) + 1, 12) + 64;
  return LINE_BYTES - prefix - ':!@ \r\n'.length;
}

/** The text of each line of a message. */
export function renderLines({ kind, channel, text, format }: OutgoingMessage, room: number): string[] {
  const target = checkName(channel, 'channel or nick');
  const limit =
    room - 'PRIVMSG  :'.length - Buffer.byteLength(target) - (kind === 'action' ? ACTION_BYTES : 0);
  if (format !== 'markdown' && !SPECIAL.test(text) && Buffer.byteLength(text) <= limit) return [text];

  // With \x01, text would become a CTCP request.
  const lines = text.replaceAll('\x01', '');
  const parts =
    format === 'markdown'
      ? renderMarkdown(lines.replaceAll('\0', '\n'), ircMarkup(limit))
      : lines.split(LINE_BREAKS).flatMap((line) => splitLine(line, limit));
  const visible = parts.filter((part) => stripIrcCodes(part).trim() !== '');
  if (visible.length <= MAX_LINES) return visible;
  throw new GatewayError(
    'too_large',
    `The text takes ${visible.length} lines, and the limit is ${MAX_LINES}.`,
  );
}

function splitLine(line: string, limit: number): string[] {
  if (Buffer.byteLength(line) <= limit) return [line];
  const carried = stripIrcCodes(line) === line ? 0 : CARRIED_BYTES;
  const size = (part: string): number => Buffer.byteLength(part);
  return carryStyles(splitText(line, { limit: limit - carried, size, unbreakable: UNBREAKABLE }));
}

/** A command that ends in free text, such as a topic, which cannot go out as several. */
export function withText(head: string, text: string, room: number): string {
  const line = `${head} :${text.split(LINE_BREAKS).join(' ')}`;
  if (Buffer.byteLength(line) <= room) return line;
  throw new GatewayError('too_large', `The text must fit ${room - Buffer.byteLength(head) - 2} bytes.`);
}
