import {
  Composer,
  CST,
  type Document,
  isScalar,
  Lexer,
  type LineCounter,
  Parser,
  type YAMLError,
} from 'yaml';
import { MOST_SHOWN, NO_BREAK_SPACE, type Problem } from './problems.js';

const MAX_ALIASES = 100;
const MAX_VALUES = 50_000;
const MAX_DEPTH = 64;
/** A key or a value comes with two marks at most, such as `-`, `:` or `,`. */
const MARKS_PER_VALUE = 3;

const LAYOUT = new Set(['space', 'newline', 'comment']);

/** Returns nothing when the text is not sound YAML; `problems` then says why. Throws past a limit. */
export function parseDocument(text: string, lines: LineCounter, problems: Problem[]): Document | undefined {
  if (/^\s*```/.test(text)) throw new Error('the file starts with a Markdown fence; remove the ``` lines');
  // The library's own check for repeated keys takes quadratic time.
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false });
  const byLine = new Map<number, Problem>();
  const written: Document[] = [];
  for (const document of composer.compose(tokensWithinLimits(text, lines), true, text.length)) {
    for (const error of [...document.errors, ...document.warnings.filter(isForeignTag)]) {
      const { line } = lines.linePos(error.pos[0]);
      // These only follow from an earlier error.
      if (byLine.has(line) || (byLine.size > 0 && error.code === 'BAD_INDENT')) continue;
      const nearby = text.slice(lines.lineStarts[Math.max(0, line - 2)], lines.lineStarts[line + 1]);
      const message = describeSyntaxError(error, nearby.slice(0, 2000));
      if (byLine.get(line - 1)?.message !== message) byLine.set(line, { line, message });
    }
    if (!isScalar(document.contents) || document.contents.source) written.push(document);
    if (written.length > 1 || byLine.size > MOST_SHOWN) break;
  }
  for (const problem of byLine.values()) problems.push(problem);
  if (byLine.size > 0) return undefined;
  if (written.length > 1)
    throw new Error('the file holds more than one YAML document; remove the second "---"');
  if (!written[0]?.contents) throw new Error('the file is empty; it needs a "connections" list');
  return written[0];
}

export function checkSize(values: number, depth: number): void {
  if (values > MAX_VALUES) throw new Error(`the file holds more than ${MAX_VALUES} keys and values`);
  if (depth > MAX_DEPTH) throw new Error(`the file is nested more than ${MAX_DEPTH} levels deep`);
}

/** Counts while it reads, since 1 MiB of brackets or commas takes over 500 MB once it is parsed. */
function* tokensWithinLimits(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  let marks = 0;
  let aliases = 0;
  let inScalar = false;
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    const type: string | null = inScalar ? 'space' : CST.tokenType(lexeme);
    inScalar = type === 'scalar';
    if (!LAYOUT.has(type ?? '')) checkSize(++marks / MARKS_PER_VALUE, parser.stack.length);
    if (type === 'alias' && ++aliases > MAX_ALIASES) {
      throw new Error(`the file uses more than ${MAX_ALIASES} aliases`);
    }
    for (const token of parser.next(lexeme)) {
      yield token;
      // The parser has lost its place, and would make an error of each mark that follows.
      if (token.type === 'error') return;
    }
  }
  yield* parser.end();
}

/** An unquoted `!help` is a YAML tag, and would otherwise read as an empty value. */
function isForeignTag({ code, message }: YAMLError): boolean {
  return code === 'TAG_RESOLVE_FAILED' && !message.includes('tag:yaml.org');
}

/** The library's message often names an effect. These are the usual causes, as they show in the text. */
const CAUSES: [RegExp, string][] = [
  [/^ *\t/m, 'YAML does not allow tabs as indentation; use spaces'],
  [/(?:^ *-?|:)\u00a0/m, NO_BREAK_SPACE],
  [/[[,] *#[^\s#]/, '"#" starts a YAML comment; quote it, as in ["#a", "#b"]'],
  [/(?<!\$)[[{](?:.{0,200}[ ,])?\$\{/, 'inside { } or [ ], a reference must be in quotes, as in "${NAME}"'],
];

function describeSyntaxError({ code, message }: YAMLError, nearby: string): string {
  if (code === 'TAG_RESOLVE_FAILED') return 'a value that starts with "!" must be in quotes';
  if (code === 'BAD_DQ_ESCAPE') return 'a backslash in double quotes starts an escape; use single quotes';
  const [, cause] = CAUSES.find(([sign]) => sign.test(nearby)) ?? [];
  // What follows a colon is the offending text, which may be a password.
  return cause ?? `not valid YAML: ${message.replace(/: .*/s, '')}`;
}
