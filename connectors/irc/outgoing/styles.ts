import { IRC_CODE } from '../../../shared/text/irc-codes.js';
import type { Markup, Span } from '../../../shared/text/markdown.js';

const BOLD = '\x02';
const ITALIC = '\x1d';
const STRIKE = '\x1e';
const MONOSPACE = '\x11';
const RESET = '\x0f';

/** The most that `carryStyles` puts before a part: six switches, two hex colours and a separator. */
export const CARRIED_BYTES = 22;

/** A link ends at a format code, or a link that is too long to keep whole could be cut within the code. */
export const UNBREAKABLE = new RegExp(`${IRC_CODE.source}|https?://[^\\s\\x00-\\x1f]+`, 'g');

export function ircMarkup(limit: number): Markup {
  return {
    limit,
    size: (text) => Buffer.byteLength(text),
    unbreakable: UNBREAKABLE,
    oneLinePerPart: true,
    quotePrefix: '> ',
    span: renderSpan,
    codeBlock: (code) => (code.trim() === '' ? '' : `${MONOSPACE}${code}${MONOSPACE}`),
  };
}

function renderSpan({ text, bold, italic, strike, code, href }: Span): string {
  const switches =
    (bold ? BOLD : '') + (italic ? ITALIC : '') + (strike ? STRIKE : '') + (code ? MONOSPACE : '');
  const address = href === undefined || href === text ? '' : ` (${href})`;
  // An entity such as `&#13;` can put any character here.
  return `${switches}${text}${switches}${address}`.replace(/[\r\n\0\x01]/g, ' ');
}

/** Styles end with the line, so each part of a split line begins with those that were in force. */
export function carryStyles(parts: string[]): string[] {
  const switches = new Set<string>();
  let colour = '';
  return parts.map((part) => {
    const separator = colour && part.startsWith(',') ? BOLD + BOLD : '';
    const styled = [...switches].join('') + colour + separator + part;
    for (const [code] of part.matchAll(IRC_CODE)) {
      if (code === RESET) {
        switches.clear();
        colour = '';
      } else if (/^[\x03\x04]/.test(code)) colour = nextColour(colour, code);
      else if (!switches.delete(code)) switches.add(code);
    }
    return styled;
  });
}

function nextColour(current: string, code: string): string {
  if (code.length === 1) return '';
  const kind = code.charAt(0);
  // A new foreground keeps the background.
  const [foreground, background = current.startsWith(kind) ? current.split(',')[1] : undefined] = code
    .slice(1)
    .split(',');
  return kind + [foreground, background].flatMap((each) => each?.padStart(2, '0') ?? []).join(',');
}
