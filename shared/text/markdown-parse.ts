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
  return loaded;
}

/** Flattens Markdown to what every chat can show: lines of styled spans, and blocks of code. */
export function parseMarkdown(text: string): Block[] {
  parser ??= loadParser();
  const tokens = parser.parse(text, {});
  // The parser skips what is nested deeper than its limit. Text is better shown as typed than lost.
  const deepest = parser.options.maxNesting - 1;
  if (tokens.some((token) => token.level >= deepest)) {
    return text.split('\n').map((line) => lineOf([{ ...UNSTYLED, text: line }], false));
  }

  const blocks: Block[] = [];
  let quoteDepth = 0;
  let listDepth = 0;
  let bullet = '';
  let inHeading = false;
  let previousEnd = 0;
  const addLine = (spans: Span[]): void => {
    const lead = bullet || '  '.repeat(listDepth);
    blocks.push(lineOf(lead ? [{ ...UNSTYLED, text: lead }, ...spans] : spans, quoteDepth > 0));
    bullet = '';
  };

  for (const token of tokens) {
    if (token.tag === 'blockquote') quoteDepth += token.nesting;
    else if (token.type.startsWith('heading')) inHeading = token.nesting > 0;
    else if (token.tag === 'li') {
      if (bullet) addLine([]);
      if (token.nesting > 0) bullet = `${'  '.repeat(listDepth)}${token.info ? `${token.info}.` : '•'} `;
      listDepth += token.nesting;
    } else if (token.type === 'inline' || token.type === 'fence') {
      const [start, end] = token.map ?? [previousEnd, previousEnd];
      if (start > previousEnd && blocks.length > 0) blocks.push(lineOf([], false));
      previousEnd = end;
      if (token.type === 'inline') inlineLines(token.children ?? [], inHeading).forEach(addLine);
      else blocks.push(codeOf(token));
    }
  }
  return blocks;
}

function lineOf(spans: Span[], quoted: boolean): Block {
  return { kind: 'line', spans, quoted };
}

function codeOf(fence: Token): Block {
  const language = /^[\w+#-]{1,20}/.exec(fence.info.trim())?.[0] ?? '';
  return { kind: 'code', code: fence.content.replace(/\n$/, ''), language };
}

function inlineLines(tokens: Token[], inHeading: boolean): Span[][] {
  let line: Span[] = [];
  const lines = [line];
  const depth = { strong: Number(inHeading), em: 0, s: 0 };
  let link: { href: string; labelled: boolean } | undefined;
  const add = (text: string, code = false, href = link?.href): void => {
    if (text === '') return;
    if (link) link.labelled = true;
    line.push({ text, code, href, bold: depth.strong > 0, italic: depth.em > 0, strike: depth.s > 0 });
  };

  for (const token of tokens) {
    if (token.tag === 'strong' || token.tag === 'em' || token.tag === 's') depth[token.tag] += token.nesting;
    else if (token.tag === 'br') lines.push((line = []));
    else if (token.type === 'link_open') link = { href: String(token.attrGet('href')), labelled: false };
    else if (token.type === 'link_close') {
      if (link && !link.labelled) add(link.href);
      link = undefined;
    } else if (token.type === 'image') {
      const source = String(token.attrGet('src'));
      add(token.content.replaceAll('\n', ' ') || source, false, source);
    } else add(token.content, token.type === 'code_inline');
  }
  return lines;
}
