// Slack's markup has no escape for `*`, `_`, `~` or a backtick, but a `rich_text` block shows text as it is given.
// Text is split while it is still a string: a draft, in which links and pings are in Slack's markup, and styles
// are control bytes. Those cannot be forged, since all others have been removed by then.
import type { RichTextBlock, RichTextElement, RichTextText } from '@slack/web-api';
import { stripControlBytes } from '../../../shared/text/control-bytes.js';
import type { Markup, Span } from '../../../shared/text/markdown.js';
import { decodeEntities, escapeEntities } from '../entities.js';
import { addressIn, type Pings, withLinksAndPings } from './mrkdwn.js';

type Style = NonNullable<RichTextText['style']>;
type Paragraph = RichTextBlock['elements'][number]['type'];

const STYLES = { b: 'bold', i: 'italic', s: 'strike', c: 'code' } as const;
/** Sets the styles, by their letters, until the next one or the end of the line. */
const STYLE_MARK = /\x01(\w*)\x02/;
const QUOTE_LINE = '\x03';
const CODE_LINE = '\x04';
const MARKS = /\x01\w*\x02|[\x03\x04]/g;
/** Markdown may name an emoji, as it can on Discord. Neither a time of day nor an IPv6 address is one. */
const EMOJI = /(?<![\w:]):((?=\d*[a-z_+-])[a-z\d_+-]+|100):(?![\w:])/;

/** A draft as a notification shows it. */
export function withoutStyles(draft: string): string {
  return draft.replace(MARKS, '');
}

export function styled(letters: string, draft: string): string {
  return draft.replace(/[^\n]+/g, `\x01${letters}\x02$&`);
}

/** Writes Markdown as a draft. */
export function draftMarkup(pings: Pings, isItalic: boolean): Omit<Markup, 'limit'> {
  return {
    size: (draft) => withoutStyles(draft).length,
    span(span) {
      const flags = { ...span, italic: span.italic || isItalic };
      const letters = Object.entries(STYLES).flatMap(([letter, style]) => (flags[style] ? letter : []));
      return styled(`${letters.join('')}${span.code ? '' : 'e'}`, writeContent(span, pings));
    },
    codeBlock: (code) => escapeEntities(code).replace(/^|(?<=\n)/g, CODE_LINE),
    quotePrefix: QUOTE_LINE,
  };
}

export function link(address: string, label: string): string {
  const target = escapeEntities(address).replaceAll('|', '%7C').replace(/\s/g, encodeURIComponent);
  return label === address ? `<${target}>` : `<${target}|${escapeEntities(label).replaceAll('\n', ' ')}>`;
}

export function toRichText(draft: string): RichTextBlock {
  const paragraphs: { type: Paragraph; elements: RichTextElement[] }[] = [];
  for (const line of draft.split('\n')) {
    const type = paragraphOf(line);
    const last = paragraphs.at(-1);
    const elements = readLine(type === 'rich_text_section' ? line : line.slice(1));
    if (last?.type !== type) paragraphs.push({ type, elements });
    else
      for (const element of [{ type: 'text', text: '\n' } as const, ...elements])
        append(last.elements, element);
  }
  // Slack refuses a paragraph with nothing in it.
  const elements = paragraphs.filter((paragraph) => paragraph.elements.length > 0);
  return { type: 'rich_text', elements } as RichTextBlock;
}

function writeContent({ text: decoded, code, href: given }: Span, pings: Pings): string {
  // The parser has turned entities such as `&#12;` into bytes.
  const text = stripControlBytes(decoded);
  const href = given && stripControlBytes(given);
  if (!href) return code ? escapeEntities(text) : withLinksAndPings(text, pings);
  // Without a scheme, a link to `!channel` or `@U1` would be a ping.
  if (!/^[a-z][a-z\d+.-]*:/i.test(href)) return escapeEntities(text === href ? text : `${text} (${href})`);
  return text === href && addressIn(href) !== href ? withLinksAndPings(text, pings) : link(href, text);
}

function paragraphOf(line: string): Paragraph {
  if (line.startsWith(CODE_LINE)) return 'rich_text_preformatted';
  return line.startsWith(QUOTE_LINE) ? 'rich_text_quote' : 'rich_text_section';
}

function readLine(line: string): RichTextElement[] {
  const elements: RichTextElement[] = [];
  // Splitting on a pattern with a group gives what it matched at every odd place.
  const runs = ['', ...line.split(STYLE_MARK)];
  for (let at = 0; at < runs.length; at += 2) {
    const [letters = '', run = ''] = runs.slice(at, at + 2);
    const on = Object.entries(STYLES).filter(([letter]) => letters.includes(letter));
    const style =
      on.length > 0 ? (Object.fromEntries(on.map(([, name]) => [name, true])) as Style) : undefined;
    for (const element of readRun(run, letters.includes('e'))) {
      append(elements, element.type === 'emoji' ? element : { ...element, style });
    }
  }
  return elements;
}

function readRun(run: string, hasEmoji: boolean): RichTextElement[] {
  return run.split(/<([^<>]+)>/).flatMap((piece, at): RichTextElement[] => {
    if (at % 2 === 1) return [readToken(piece)];
    const text = decodeEntities(piece);
    return (hasEmoji ? text.split(EMOJI) : [text]).map((each, place) =>
      place % 2 === 1 ? { type: 'emoji', name: each } : { type: 'text', text: each },
    );
  });
}

function readToken(token: string): RichTextElement {
  if (token.startsWith('@')) return { type: 'user', user_id: token.slice(1) };
  if (token.startsWith('!subteam^'))
    return { type: 'usergroup', usergroup_id: token.slice('!subteam^'.length) };
  if (token.startsWith('!')) return { type: 'broadcast', range: token.slice(1) as 'here' };
  const [url = '', ...label] = decodeEntities(token).split('|');
  return { type: 'link', url, text: label.join('|') || undefined };
}

/** Joins text of one style, and leaves out what is empty. */
function append(elements: RichTextElement[], element: RichTextElement): void {
  const last = elements.at(-1);
  if (element.type !== 'text') elements.push(element);
  else if (last?.type === 'text' && JSON.stringify(last.style) === JSON.stringify(element.style)) {
    last.text += element.text;
  } else if (element.text !== '') elements.push(element);
}
