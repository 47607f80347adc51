import { isAlias, isMap, isScalar, isSeq, LineCounter, parseAllDocuments } from 'yaml';
import type { Document, YAMLError, YAMLMap } from 'yaml';
import { describeError } from '../../shared/errors.js';
import type { Problem } from './problems.js';

/** YAML with its aliases and merge keys resolved, and every scalar still as it was typed. */
export type Tree = { line: number } & (
  | { kind: 'empty'; commentedOut: string | undefined }
  | { kind: 'scalar'; text: string }
  | { kind: 'list'; items: Tree[] }
  | { kind: 'map'; entries: Map<string, Entry> }
);

export interface Entry {
  line: number;
  value: Tree;
}

const MAX_ALIASES = 100;
const NULL_SPELLINGS = /^(?:|~|null|Null|NULL)$/;

/** Returns nothing when the text is not sound YAML; `problems` then says why. */
export function parseTree(text: string, problems: Problem[]): Tree | undefined {
  const lines = new LineCounter();
  try {
    // The library's own check for repeated keys takes quadratic time, and its errors quote the text.
    const options = { schema: 'failsafe', lineCounter: lines, uniqueKeys: false, prettyErrors: false };
    const all = [...parseAllDocuments(text, options)];
    const errors = all.flatMap((each) => [...each.errors, ...each.warnings.filter(isForeignTag)]);
    for (const error of errors) {
      problems.push({ line: lines.linePos(error.pos[0]).line, message: describeSyntaxError(error) });
    }
    if (errors.length > 0) return undefined;

    const [document, second] = all.filter(({ contents }) => !isScalar(contents) || contents.source);
    if (!document) throw new Error('the file is empty; it needs a "connections" list');
    if (second) throw new Error('the file holds more than one YAML document; remove the second "---"');
    return new TreeBuilder(text, document, lines, problems).build(document.contents, 1);
  } catch (error) {
    problems.push({
      message: error instanceof RangeError ? 'it is nested too deeply' : describeError(error),
    });
    return undefined;
  }
}

/** An unquoted `!help` is a YAML tag, and would otherwise read as an empty value. */
function isForeignTag({ code, message }: YAMLError): boolean {
  return code === 'TAG_RESOLVE_FAILED' && !message.includes('tag:yaml.org');
}

function describeSyntaxError({ code, message }: YAMLError): string {
  if (code === 'TAB_AS_INDENT') return 'YAML does not allow tabs as indentation; use spaces';
  if (code === 'TAG_RESOLVE_FAILED') return 'a value that starts with "!" must be in quotes';
  if (code === 'BAD_DQ_ESCAPE') return 'a backslash in double quotes starts an escape; use single quotes';
  if (code === 'RESOURCE_EXHAUSTION') return 'it is nested too deeply';
  // What follows a colon is the offending text, which may be a password.
  return `not valid YAML: ${message.replace(/: .*/s, '')}`;
}

class TreeBuilder {
  private aliases = 0;

  constructor(
    private readonly text: string,
    private readonly document: Document,
    private readonly lines: LineCounter,
    private readonly problems: Problem[],
  ) {}

  build(node: unknown, parentLine: number): Tree {
    const line = this.lineOf(node) ?? parentLine;
    if (isAlias(node)) {
      // Each use counts, so neither a cycle nor aliases of aliases can blow up.
      if (++this.aliases > MAX_ALIASES) throw new Error(`the file uses more than ${MAX_ALIASES} aliases`);
      const target = node.resolve(this.document);
      if (!target)
        throw new Error(`line ${line} has an alias with no anchor; quote a value that starts with "*"`);
      return this.build(target, line);
    }
    if (isMap(node)) return { kind: 'map', line, entries: this.entriesOf(node, line) };
    if (isSeq(node)) return { kind: 'list', line, items: node.items.map((item) => this.build(item, line)) };
    if (!isScalar(node)) return { kind: 'empty', line, commentedOut: undefined };

    const text = node.source ?? '';
    if (node.type !== 'PLAIN' || !NULL_SPELLINGS.test(text)) return { kind: 'scalar', line, text };
    const start = node.range?.[0] ?? 0;
    const commentedOut = /^ *(#+[^\s#]\S*)/.exec(this.text.slice(start, start + 200))?.[1];
    return { kind: 'empty', line, commentedOut };
  }

  private entriesOf(map: YAMLMap, mapLine: number): Map<string, Entry> {
    const entries = new Map<string, Entry>();
    const merged: Tree[] = [];
    for (const pair of map.items) {
      const key = this.build(pair.key, mapLine);
      const { line } = key;
      const value = this.build(pair.value, line);
      if (key.kind !== 'scalar') this.problems.push({ line, message: 'a key must be a plain name' });
      else if (key.text === '<<') merged.push(...(value.kind === 'list' ? value.items : [value]));
      else if (entries.has(key.text)) this.problems.push({ line, message: `"${key.text}" is given twice` });
      else entries.set(key.text, { line, value });
    }
    for (const source of merged) {
      if (source.kind !== 'map')
        this.problems.push({ line: source.line, message: '"<<" can only merge a map' });
      else for (const [key, entry] of source.entries) if (!entries.has(key)) entries.set(key, entry);
    }
    return entries;
  }

  private lineOf(node: unknown): number | undefined {
    const start = (node as { range?: number[] } | null)?.range?.[0];
    return start === undefined ? undefined : this.lines.linePos(start).line;
  }
}
