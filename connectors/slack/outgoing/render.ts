import type { OutgoingMessage } from '../../../shared/connector.js';
import { GatewayError } from '../../../shared/errors.js';
import { enclose } from '../../../shared/text/enclose.js';
import { stripIrcCodes } from '../../../shared/text/irc-codes.js';
import { renderMarkdown } from '../../../shared/text/markdown.js';
import { splitAndRender } from '../../../shared/text/split.js';
import { parsePlace } from '../ids.js';
import {
  escapeEntities,
  hasAllowedPing,
  literal,
  type Pings,
  separateSpans,
  UNBREAKABLE,
  withoutForbiddenPings,
  writeCodeBlock,
  writeSpan,
} from './mrkdwn.js';

export const MESSAGE_LENGTH = 4000;
const SPLIT_RULES = { limit: MESSAGE_LENGTH, unbreakable: UNBREAKABLE };

/**
 * How a message goes out. Only `verbatim` has Slack's markup switched off, which edits, actions and pings
 * cannot have. Slack's /me cannot go in a thread, so an action there is `italic`.
 */
type Manner = 'verbatim' | 'markup' | 'me' | 'italic';

export function mannerOf(message: OutgoingMessage, allowMassMentions: boolean): Manner {
  if (message.kind === 'action')
    return message.replyTo || parsePlace(message.channel).thread ? 'italic' : 'me';
  if (message.format !== 'plain') return 'markup';
  const pings = { users: message.mentions, mass: allowMassMentions };
  return hasAllowedPing(stripIrcCodes(message.text), pings) ? 'markup' : 'verbatim';
}

export function renderMessage(
  message: OutgoingMessage,
  manner: Manner,
  allowMassMentions: boolean,
): string[] {
  const pings = { users: message.mentions, mass: allowMassMentions };
  const text = message.format === 'native' ? message.text : stripIrcCodes(message.text);
  const parts =
    message.format === 'markdown'
      ? markdownParts(text, manner, pings)
      : splitAndRender(text, SPLIT_RULES, writerFor(message, manner, pings));
  if (parts.length === 0)
    throw new GatewayError('invalid_request', 'The text holds nothing but format codes.');
  return parts;
}

function markdownParts(text: string, manner: Manner, pings: Pings): string[] {
  return renderMarkdown(text, {
    ...SPLIT_RULES,
    span: (span) => writeSpan(manner === 'italic' ? { ...span, italic: true } : span, pings),
    codeBlock: writeCodeBlock,
    quotePrefix: '> ',
    separator: separateSpans,
  });
}

function writerFor({ format }: OutgoingMessage, manner: Manner, pings: Pings): (text: string) => string {
  if (manner === 'verbatim') return escapeEntities;
  const write = format === 'native' ? withoutForbiddenPings : literal;
  if (manner !== 'italic') return (text) => write(text, pings);
  return (text) => write(text, pings).replace(/[^\n]+/g, (line) => enclose(line, '_'));
}
