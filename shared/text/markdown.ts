import { type Block, parseMarkdown, type Span, UNSTYLED } from './markdown-parse.js';
import { findCut, type SplitRules, splitText } from './split.js';

export type { Span };

/** How one platform writes formatted text. `size` measures the finished markup. */
export interface Markup extends SplitRules {
  /** Escapes a span, and opens and closes all of its styles, so that a part can end after any span. */
  span(span: Span): string;
  /** A whole block, fences included. A long block is rendered as several. */
  codeBlock(code: string, language: string): string;
  quotePrefix: string;
  /** What to put between two rendered spans on a line, where their markers would run together. */
  separator?(before: string, after: string): string;
  /** True where a post cannot hold a line break. */
  oneLinePerPart?: boolean;
}

/** Renders Markdown as posts that each fit the limit, with every style and fence closed within its post. */
export function renderMarkdown(text: string, markup: Markup): string[] {
  const writer = new PartWriter(markup);
  for (const block of parseMarkdown(text)) writer.write(block);
  return writer.finish();
}

class PartWriter {
  private readonly parts: string[] = [];
  private current = '';

  constructor(private readonly markup: Markup) {}

  write(block: Block): void {
    if (block.kind === 'code') this.writeCode(block.code, block.language);
    else this.writeLine(block.spans, block.quoted ? this.markup.quotePrefix : '');
  }

  finish(): string[] {
    this.endPart();
    return this.parts;
  }

  private writeCode(code: string, language: string): void {
    const render = (piece: string): string => this.markup.codeBlock(piece.replace(/\n$/, ''), language);
    const rules = { limit: this.markup.limit, size: (piece: string) => this.size(render(piece)) };
    for (const run of this.markup.oneLinePerPart ? code.split('\n') : [code]) {
      for (const piece of splitText(run, rules)) this.addLine(render(piece));
    }
  }

  private writeLine(spans: Span[], prefix: string): void {
    let line = '';
    let previous = '';
    const extension = (rendered: string): string =>
      (previous && this.markup.separator ? this.markup.separator(previous, rendered) : '') + rendered;

    for (const span of spans.flatMap((each) => this.withRoomForText(each))) {
      const render = (text: string): string => this.markup.span({ ...span, text });
      const size = (text: string): number => this.size(prefix + line + extension(render(text)));
      let rest = span.text;
      while (rest !== '') {
        const cut = findCut(rest, { limit: this.markup.limit, unbreakable: this.markup.unbreakable, size });
        // A word that does not fit here gets a new part before it is ever cut.
        if (cut.betweenWords || line === '') {
          const rendered = render(rest.slice(0, cut.at));
          line += extension(rendered);
          previous = rendered;
          rest = rest.slice(cut.at);
        }
        if (rest !== '') {
          this.addLine(prefix + line);
          this.endPart();
          line = previous = '';
        }
      }
    }
    this.addLine(prefix + line);
  }

  /** A link so long that it leaves no room for its label becomes text, which can be split. */
  private withRoomForText(span: Span): Span[] {
    const { href } = span;
    if (!href || this.size(this.markup.span({ ...span, text: 'x' })) < this.markup.limit * 0.9) return [span];
    const label = { ...span, href: undefined };
    return span.text === href ? [label] : [label, { ...UNSTYLED, text: ` (${href})` }];
  }

  private addLine(line: string): void {
    const joined = `${this.current}\n${line}`;
    if (this.current !== '' && !this.markup.oneLinePerPart && this.size(joined) <= this.markup.limit) {
      this.current = joined;
    } else {
      this.endPart();
      this.current = line;
    }
  }

  private endPart(): void {
    if (this.current.trim() !== '') this.parts.push(this.current);
    this.current = '';
  }

  private size(text: string): number {
    return this.markup.size?.(text) ?? text.length;
  }
}
