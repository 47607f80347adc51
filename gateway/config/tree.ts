import { type Alias, type Document, isAlias, isMap, isScalar, isSeq, LineCounter, type YAMLMap } from 'yaml';
import { describeError } from '../../shared/errors.js';
import { type Problem, shownKey } from './problems.js';
import { checkSize, parseDocument } from './yaml.js';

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

const NULL_SPELLINGS = /^(?:|~|null|Null|NULL)$/;
/** Far above any real file, but an alias or a reference can repeat a long text without limit. */
export const MAX_EXPANDED_LENGTH = 4 * 1024 * 1024;

/** Returns nothing when the text is not sound YAML; `problems` then says why. */
export function parseTree(text: string, problems: Problem[]): Tree | undefined {
  const lines = new LineCounter();
  try {
    const document = parseDocument(text, lines, problems);
    return document && new TreeBuilder(text, document, lines, problems).build(document.contents, 1, 0);
  } catch (error) {
    problems.push({ message: describeError(error) });
    return undefined;
  }
}

class TreeBuilder {
  private values = 0;
  private length = 0;
  private readonly targets = new Map<Alias, unknown>();

  constructor(
    private readonly text: string,
    private readonly document: Document,
    private readonly lines: LineCounter,
    private readonly problems: Problem[],
  ) {}

  build(node: unknown, parentLine: number, depth: number): Tree {
    // Each use of an anchor counts again, so neither a cycle nor aliases of aliases can blow up.
    checkSize(++this.values, depth);
    const line = this.lineOf(node) ?? parentLine;
    if (isAlias(node)) return this.build(this.targetOf(node, line), line, depth);
    if (isMap(node)) return { kind: 'map', line, entries: this.entriesOf(node, line, depth + 1) };
    if (isSeq(node)) {
      return { kind: 'list', line, items: node.items.map((item) => this.build(item, line, depth + 1)) };
    }
    if (!isScalar(node)) return { kind: 'empty', line, commentedOut: undefined };

    const text = node.source ?? '';
    this.length += text.length;
    if (this.length > MAX_EXPANDED_LENGTH) throw new Error('its aliases make the file larger than 4 MiB');
    if (node.type !== 'PLAIN' || !NULL_SPELLINGS.test(text)) return { kind: 'scalar', line, text };
    if (text === '' && (node.anchor ?? node.tag)) {
      const message = `a value that starts with "${node.anchor ? '&' : '!'}" must be in quotes`;
      this.problems.push({ line, message });
    }
    const start = node.range?.[0] ?? 0;
    const commentedOut = /^[ \t]*(#+[^\s#]\S*)/.exec(this.text.slice(start, start + 200))?.[1];
    return { kind: 'empty', line, commentedOut };
  }

  private targetOf(alias: Alias, line: number): unknown {
    // The library walks the whole document for each look-up.
    const target = this.targets.get(alias) ?? alias.resolve(this.document);
    if (!target)
      throw new Error(`line ${line} has an alias with no anchor; quote a value that starts with "*"`);
    this.targets.set(alias, target);
    return target;
  }

  private entriesOf(map: YAMLMap, mapLine: number, depth: number): Map<string, Entry> {
    const entries = new Map<string, Entry>();
    const merged: Tree[][] = [];
    for (const pair of map.items) {
      const key = this.build(pair.key, mapLine, depth);
      const { line } = key;
      const value = this.build(pair.value, line, depth);
      const refuse = (message: string): unknown => this.problems.push({ line, message });
      if (key.kind !== 'scalar') refuse('a key must be a plain name');
      // This may be the rest of a password, as in `{password: one,two}`, so it is not shown.
      else if (pair.value === null)
        refuse('a key needs ": " after it, and a value with a comma needs quotes');
      else if (key.text === '<<') merged.push(value.kind === 'list' ? value.items : [value]);
      else if (entries.has(key.text)) refuse(`"${shownKey(key.text)}" is given twice`);
      else entries.set(key.text, { line, value });
    }
    for (const source of merged.flat()) {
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
