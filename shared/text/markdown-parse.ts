import { createRequire } from 'node:module';
import type createParser from 'markdown-it';

type Parser = ReturnType<typeof createParser>;
type Token = ReturnType<Parser['parse']>[number];

/** A run of text in one style, within one line. */
export interface Span {
  text: string;
  bold: boolean;
  italic: boolean;
  strike: boolean;
  code: boolean;
  /** Where it links to. The same as `text` for a bare URL. */
  href: string | undefined;
}

export type Block =
  { kind: 'line'; spans: Span[]; quoted: boolean } | { kind: 'code'; code: string; language: string };

export const UNSTYLED = { bold: false, italic: false, strike: false, code: false, href: undefined };

/** Deeper lists are indented no further, so that a short input cannot grow into a huge output. */
const MAX_INDENTS = 4;
const LANGUAGE = /^[\w+#-]{1,20}$/;

let parser: Parser | undefined;

/** Most gateways never see Markdown, so the parser is loaded by the first message that needs it. */
function loadParser(): Parser {
  const create = createRequire(import.meta.url)('markdown-it') as typeof createParser;
  // Chat has no tables or rules, indented text is rarely meant as code, and a line that looks like a link
  // definition must not vanish. All of them stay as typed.
  const loaded = create({ linkify: true }).disable(['table', 'hr', 'code', 'lheading', 'reference']);
  loaded.linkify.set({ fuzzyLink: false, fuzzyEmail: false });
  loaded.normalizeLink = (url) => url.replace(/\s/g, encodeURIComponent);
  loaded.normalizeLinkText = (url) => url;
  // A mention such as `<!subteam^S1|@ops>` has the form of a mail address in angle brackets.
  const isSafeLink = loaded.validateLink.bind(loaded);
  loaded.validateLink = (url) => !/^mailto:[!#]/.test(url) && isSafeLink(url);
  return loaded;
}

/** Flattens Markdown to what every chat can show: lines of styled spans, and blocks of code. */
export function parseMarkdown(text: string): Block[] {
  parser ??= loadParser();
  const tokens = parser.parse(text, {});
  // The parser skips what is nested deeper than its limit. Text is better shown as typed than lost.
  const deepest = parser.options.maxNesting - 1;
  const blocks = tokens.some((token) => token.level >= deepest) ? [] : flatten(tokens);
  // The same goes for text that is nothing but markup, such as a lone `#`.
  if (blocks.some(isVisible)) return blocks;
  return text.split(/\r\n?|\n/).map((line) => lineOf([{ ...UNSTYLED, text: line }], false));
}

function isVisible(block: Block): boolean {
  return block.kind === 'code' ? /\S/.test(block.code) : block.spans.some((span) => /\S/.test(span.text));
}

function indent(depth: number): string {
  return '  '.repeat(Math.min(depth, MAX_INDENTS));
}

function flatten(tokens: Token[]): Block[] {
  const blocks: Block[] = [];
  let quoteDepth = 0;
  let listDepth = 0;
  let bullet = '';
  let inHeading = false;
  let previousEnd = 0;
  const addLine = (spans: Span[]): void => {
    const lead = bullet || indent(listDepth);
    blocks.push(lineOf(lead ? [{ ...UNSTYLED, text: lead }, ...spans] : spans, quoteDepth > 0));
    bullet = '';
  };

  for (const token of tokens) {
    if (token.tag === 'blockquote') quoteDepth += token.nesting;
    else if (token.type.startsWith('heading')) inHeading = token.nesting > 0;
    else if (token.tag === 'li') {
      if (bullet) addLine([]);
      if (token.nesting > 0) bullet = `${indent(listDepth)}${token.info ? `${token.info}.` : '•'} `;
      listDepth += token.nesting;
    } else if (token.type === 'inline' || token.type === 'fence') {
      const [start, end] = token.map ?? [previousEnd, previousEnd];
      if (start > previousEnd && blocks.length > 0) blocks.push(lineOf([], false));
      previousEnd = end;
      if (token.type === 'inline') inlineLines(token.children ?? [], inHeading).forEach(addLine);
      else {
        if (bullet) addLine([]);
        blocks.push(codeOf(token));
      }
    }
  }
  return blocks;
}

function lineOf(spans: Span[], quoted: boolean): Block {
  return { kind: 'line', spans, quoted };
}

function codeOf(fence: Token): Block {
  const info = fence.info.trim();
  const code = fence.content.replace(/\n$/, '');
  if (info === '' || (code !== '' && LANGUAGE.test(info))) return { kind: 'code', code, language: info };
  // In chat, people start their code on the line of the fence.
  return { kind: 'code', code: code === '' ? info : `${info}\n${code}`, language: '' };
}

function inlineLines(tokens: Token[], inHeading: boolean): Span[][] {
  let line: Span[] = [];
  const lines = [line];
  const depth = { strong: Number(inHeading), em: 0, s: 0 };
  let link: { href: string; label: Span[] } | undefined;
  const spanOf = (text: string, code = false, href?: string): Span => ({
    // An entity such as `&#10;` can put a line break anywhere.
    text: text.replace(/[\r\n]/g, ' '),
    code,
    href,
    bold: depth.strong > 0,
    italic: depth.em > 0,
    strike: depth.s > 0,
  });
  const add = (span: Span): void => {
    if (span.text !== '') (link?.label ?? line).push(span);
  };

  for (const token of tokens) {
    if (token.tag === 'strong' || token.tag === 'em' || token.tag === 's') depth[token.tag] += token.nesting;
    else if (token.tag === 'br' && link) add(spanOf(' '));
    else if (token.tag === 'br') lines.push((line = []));
    else if (token.type === 'link_open') link ??= { href: String(token.attrGet('href')), label: [] };
    else if (token.type === 'link_close' && link) {
      const { href, label } = link;
      link = undefined;
      add(joinLabel(label.length > 0 ? label : [spanOf(href)], href));
    } else if (token.type === 'image') {
      const source = String(token.attrGet('src'));
      add(spanOf(token.content || source, false, source));
    } else add(spanOf(token.content, token.type === 'code_inline'));
  }
  return lines;
}

/** A link is one span, in the styles that its whole label shares, so that its address is written once. */
function joinLabel(label: Span[], href: string): Span {
  return {
    text: label.map((span) => span.text).join(''),
    href,
    bold: label.every((span) => span.bold),
    italic: label.every((span) => span.italic),
    strike: label.every((span) => span.strike),
    code: label.every((span) => span.code),
  };
}
