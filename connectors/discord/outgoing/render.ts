import type { OutgoingMessage } from '../../../shared/connector.js';
import { GatewayError } from '../../../shared/errors.js';
import { stripControlBytes } from '../../../shared/text/control-bytes.js';
import { enclose } from '../../../shared/text/enclose.js';
import { stripIrcCodes } from '../../../shared/text/irc-codes.js';
import { type Markup, renderMarkdown, type Span } from '../../../shared/text/markdown.js';
import { splitAndRender } from '../../../shared/text/split.js';

export const MESSAGE_LIMIT = 2000;

/** Whether a mention such as `<@1>` or `<@&2>` is left for Discord to act on. */
type MayPing = (mention: string) => boolean;

/** A link as Discord finds it. Inside one, a backslash escapes nothing and is shown. */
const LINK = /(?:https?|steam):\/\/[^\s<>]+[^\s<>.,:;"')\]]/g;
/** Punctuation that Discord leaves out of a link, up to the end of the word. */
const LINK_TAIL = /[.,:;"')\]]*(?=\s|$)/y;
/** The colon of a link that came straight after this would close an emoji's `:name:`. */
const OPEN_SHORTCODE = /:[\w+-]{0,64}$/;
const INLINE_MARKUP = /<@[!&]?\d+>|[\\*_~`|[]|<(?!\s)|:(?=\/\/|[\w+-]{1,64}:)/g;
const LINE_MARKUP = /^([^\S\n]*)(?:([>#]|-(?=[\s#]|$))|(\d+)\.(?=\s|$))/gm;
const UNBREAKABLE = /https?:\/\/\S+|<[@#:ta/][^\s<>]{1,100}>/g;
/** Has no width. It keeps markers apart, and backticks from closing the code that they are in. */
const GAP = '\u200b';

/** The posts for one message, each with room left for `reserved` more characters. */
export function renderPosts(message: OutgoingMessage, allowMassMentions: boolean, reserved = 0): string[] {
  const posts = renderText(message, allowMassMentions, reserved);
  if (posts.length > 0) return posts;
  if (message.card || message.buttons?.length || message.files?.length) return [''];
  throw new GatewayError(
    'invalid_request',
    'The text holds only formatting, and Discord takes no empty message',
  );
}

function renderText(message: OutgoingMessage, allowMassMentions: boolean, reserved: number): string[] {
  const mayPing: MayPing = (mention) =>
    mention.includes('&') ? allowMassMentions : message.mentions.includes(mention.replace(/\D/g, ''));
  const isAction = message.kind === 'action';
  const marker = isAction ? '*' : '';
  const rules = { limit: MESSAGE_LIMIT - reserved, unbreakable: UNBREAKABLE };
  if (message.format === 'native')
    return splitAndRender(message.text, rules, (part) => enclose(part, marker));
  const text = printable(message.text);
  return message.format === 'markdown'
    ? renderMarkdown(text, { ...rules, ...markdownRules(mayPing, isAction) })
    : splitAndRender(text, rules, (part) => literal(part, marker, mayPing, true));
}

/** For a field in which Discord reads no markup. */
export function printable(text: string): string {
  return stripControlBytes(stripIrcCodes(text));
}

/** For a field in which Discord reads markup. */
export function asTyped(text: string, marker = ''): string {
  return literal(printable(text), marker, () => false, true);
}

/**
 * Markup that shows `text` as typed, between `marker`s. Links stay outside the markers, which they might hold
 * or swallow. Angle brackets end a link that something else touches, at the price of its preview.
 */
function literal(text: string, marker: string, mayPing: MayPing, endsPost: boolean): string {
  let markup = '';
  let done = 0;
  for (const { 0: link, index } of text.matchAll(LINK)) {
    const before = text.slice(done, index);
    markup += enclose(escape(before, mayPing), marker);
    done = LINK_TAIL.lastIndex = index + link.length;
    const tail = LINK_TAIL.exec(text)?.[0];
    const standsFree =
      tail !== undefined && (endsPost || done + tail.length < text.length) && !OPEN_SHORTCODE.test(before);
    markup += standsFree ? link + tail : `<${link}>`;
    if (standsFree) done += tail.length;
  }
  return markup + enclose(escape(text.slice(done), mayPing), marker);
}

function escape(text: string, mayPing: MayPing): string {
  return text
    .replace(INLINE_MARKUP, (found) => (found.length > 1 && mayPing(found) ? found : `\\${found}`))
    .replace(LINE_MARKUP, (_line, indent: string, sign?: string, number?: string) =>
      sign ? `${indent}\\${sign}` : `${indent}${number ?? ''}\\.`,
    );
}

function markdownRules(mayPing: MayPing, isAction: boolean): Omit<Markup, 'limit'> {
  return {
    quotePrefix: '> ',
    // A character reference such as `&#12;` brings a control byte back.
    span: (span) =>
      renderSpan({ ...span, text: stripControlBytes(span.text), italic: span.italic || isAction }, mayPing),
    codeBlock: (code, language) => `\`\`\`${language}\n${code.replace(/`(?=``)/g, `\`${GAP}`)}\n\`\`\``,
    separator: (before, after) => (/[*~`]$/.test(before) && /^[*~`]/.test(after) ? GAP : ''),
  };
}

function renderSpan({ text, href, code, bold, italic, strike }: Span, mayPing: MayPing): string {
  const marker = (strike ? '~~' : '') + (bold ? '**' : '') + (italic ? '*' : '');
  const shown = code ? inlineCode(text, marker) : literal(text, marker, mayPing, false);
  if (href === undefined) return shown;
  const isWebLink = /^https?:\/\/[^\s<>]+$/.test(href);
  if (text === href) return isWebLink && !code ? `<${href}>` : shown;
  // Discord masks only web links, and none whose label could be taken for another address.
  const canMask = isWebLink && text.trim() !== '' && !/:\/\/|[[\]@]/.test(text);
  return canMask ? `[${shown}](<${href}>)` : shown + literal(` (${href})`, '', mayPing, false);
}

function inlineCode(text: string, marker: string): string {
  const quoted = text.includes('`') ? `\`\` ${text.replace(/`(?=`)/g, `\`${GAP}`)} \`\`` : `\`${text}\``;
  // Discord looks for the end of a style before it looks for code, so a marker in the code would end it.
  return /[*~\\]/.test(text) ? quoted : enclose(quoted, marker);
}
