// Writes text in Slack's markup so that it shows as given and pings only whom it may.
import { enclose } from '../../../shared/text/enclose.js';
import type { Span } from '../../../shared/text/markdown.js';

export interface Pings {
  users: readonly string[];
  /** Whether `@channel`, `@here`, `@everyone` and user groups may be pinged. */
  mass: boolean;
}

/** Slack has no escape for its style markers, but does not act on one that stands between soft hyphens. */
const GUARD = '\u00ad';
/** A zero-width space, which Slack takes for the edge of a word. Styles begin and end only there. */
const WORD_EDGE = '\u200b';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
const MENTION = /<[@!][^<>\n]{1,200}>|(?<![\w@/.=<-])@(?:channel|here|everyone)(?![\w-])/g;
const URL = /https?:\/\/(?:[^\s<>|()]|\([^\s<>|()]*\))*(?:[^\s<>|().,;:!?'"]|\([^\s<>|()]*\))/g;
const MENTION_OR_URL = new RegExp(`${MENTION.source}|${URL.source}`, 'g');
/** Within a word, as in snake_case, only a backtick has any effect. */
const MARKER = /`|(?<![A-Za-z0-9])[*_~]|[*_~](?![A-Za-z0-9])|^&gt;/gm;

export const UNBREAKABLE = new RegExp(`${MENTION_OR_URL.source}|<[^<>\\n]+>|&(?:amp|lt|gt);`, 'g');

export function escapeEntities(text: string): string {
  return text.replace(/[&<>]/g, (character) => ENTITIES[character] ?? character);
}

/** The markup that makes `mention` ping, if it may. A label is dropped, since Slack writes its own. */
function allowedPing(mention: string, pings: Pings): string | undefined {
  const target = mention.startsWith('@') ? `!${mention.slice(1)}` : mention.slice(1).replace(/[|>].*/s, '');
  const allowed = target.startsWith('@')
    ? pings.users.includes(target.slice(1))
    : pings.mass && /^!(?:channel|here|everyone|subteam\^\w+)$/.test(target);
  return allowed ? `<${target}>` : undefined;
}

export function hasAllowedPing(text: string, pings: Pings): boolean {
  if (!pings.mass && pings.users.length === 0) return false;
  return text.match(MENTION)?.some((mention) => allowedPing(mention, pings)) ?? false;
}

function guardMarkers(text: string): string {
  return escapeEntities(text).replace(MARKER, `${GUARD}$&${GUARD}`);
}

/** Text for a post in which Slack reads markup. Only its URLs and allowed pings come alive. */
export function literal(text: string, pings: Pings): string {
  let written = '';
  let from = 0;
  for (const { 0: found, index } of text.matchAll(MENTION_OR_URL)) {
    const markup = found.startsWith('http') ? `<${escapeEntities(found)}>` : allowedPing(found, pings);
    if (!markup) continue;
    written += guardMarkers(text.slice(from, index)) + markup;
    from = index + found.length;
  }
  return written + guardMarkers(text.slice(from));
}

/** Leaves a module's own markup alone, but for the pings that it may not make. */
export function withoutForbiddenPings(text: string, pings: Pings): string {
  return text.replace(/<(?=\s*[@!])(?:[^<>\n]{1,200}>)?/g, (token) => {
    const isHarmless = token.startsWith('<!date^') || (token !== '<' && allowedPing(token, pings));
    return isHarmless ? token : token.replace(/[<>]/g, escapeEntities);
  });
}

export function writeSpan(span: Span, pings: Pings): string {
  let text = writeContent(span, pings);
  if (span.strike) text = enclose(text, '~');
  if (span.italic) text = enclose(text, '_');
  return span.bold ? enclose(text, '*') : text;
}

function writeContent({ text, code, href }: Span, pings: Pings): string {
  if (href) {
    // Without a scheme, a link to `!channel` or `@U1` would be a ping.
    if (!/^[a-z][a-z\d+.-]*:/i.test(href)) return guardMarkers(text === href ? text : `${text} (${href})`);
    const address = escapeEntities(href).replaceAll('|', '%7C');
    return text === href ? `<${address}>` : `<${address}|${escapeEntities(text)}>`;
  }
  if (!code) return literal(text, pings);
  // Inline code has no way to hold a backtick.
  return text.includes('`') ? guardMarkers(text) : enclose(escapeEntities(text), '`');
}

export function writeCodeBlock(code: string): string {
  const fence = '```';
  return `${fence}\n${escapeEntities(code).replace(/`(?=`)/g, `\`${WORD_EDGE}`)}\n${fence}`;
}

/** Lets a style begin or end in the middle of a word, or next to another. */
export function separateSpans(before: string, after: string): string {
  const seam = before.slice(-1) + after.charAt(0);
  return /[*_~`]/.test(seam) && !/\s/.test(seam) ? WORD_EDGE : '';
}
