import { resolve } from 'node:path';
import { closest } from 'fastest-levenshtein';
import type { ConfigSchema } from '../../shared/connector.js';
import { type Environment, interpolate } from './interpolate.js';
import { alternatives, type JsonSchema, matchingMap } from './json-schema.js';
import { type Path, pathName, type Problem } from './problems.js';
import type { Tree } from './tree.js';

const RETIRED_KEYS = new Map([
  ['rbac', 'the modules decide who may do what'],
  ['broadcastMessages', 'every message is published'],
  ['ratelimit', 'the router limits commands, and "floodControl" paces what we send'],
  ['secretKeyRef', 'write the secret in the text as ${VARIABLE} or ${file:path}'],
]);

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a block of keys',
};

/** Turns YAML into the values that a schema asks for, and collects what it finds on the way. */
export class ConfigReader {
  problems: Problem[] = [];
  readonly warnings = new Map<string, Problem>();
  readonly secrets: string[] = [];
  readonly secretPaths = new Set<string>();
  readonly files = new Set<string>();
  private readonly lines = new Map<string, number>();
  private readonly faulty = new Set<string>();

  constructor(
    private readonly environment: Environment,
    private readonly folder: string,
  ) {}

  read(tree: Tree, schema: JsonSchema, path: Path): unknown {
    this.lines.set(pathName(path), this.lines.get(pathName(path)) ?? tree.line);
    const options = alternatives(schema);
    const allowing = (type: string): JsonSchema[] => options.filter((each) => (each.type ?? type) === type);

    if (tree.kind === 'scalar') return this.readScalar(tree.text, options, path);
    if (tree.kind === 'empty') {
      const { commentedOut } = tree;
      if (commentedOut && allowing('string').length + allowing('array').length > 0) {
        const example = allowing('string').some((each) => each.writeOnly) ? '#…' : commentedOut;
        this.report(path, `"#" starts a YAML comment, so the value is empty; quote it, as in "${example}"`);
      }
      return undefined;
    }
    const [list] = allowing('array');
    if (tree.kind === 'list' && list) {
      return tree.items.map((item, index) => this.read(item, list.items ?? {}, [...path, index]));
    }
    const maps = allowing('object');
    if (tree.kind === 'map' && maps.length > 0)
      return this.readMap(tree, matchingMap(maps, tree) ?? {}, path);
    this.reportType(options, path);
    return undefined;
  }

  /** Reports what the schema refuses, unless the reading has already explained that value. */
  async validate<T>(schema: ConfigSchema<T>, value: unknown, path: Path): Promise<T | undefined> {
    const result = await schema['~standard'].validate(value);
    if (!result.issues) return result.value;
    for (const issue of result.issues) {
      const steps = (issue.path ?? []).map((step) => (typeof step === 'object' ? step.key : step));
      const full = [...path, ...steps.map((step) => (typeof step === 'number' ? step : String(step)))];
      if (this.isFaulty(full)) continue;
      this.report(full, /received undefined$/.test(issue.message) ? 'is required' : issue.message);
    }
    return undefined;
  }

  report(path: Path, message: string, missingValue = false): void {
    this.faulty.add(pathName(path));
    this.problems.push({ path, message, missingValue, line: this.lineOf(path) });
  }

  isFaulty(path: Path): boolean {
    return this.faulty.has(pathName(path));
  }

  addSecret(path: Path, ...values: string[]): void {
    this.secretPaths.add(pathName(path));
    this.secrets.push(...values);
  }

  private lineOf(path: Path): number | undefined {
    return this.lines.get(pathName(path)) ?? (path.length > 0 ? this.lineOf(path.slice(0, -1)) : undefined);
  }

  private readMap({ entries }: Tree & { kind: 'map' }, schema: JsonSchema, path: Path): unknown {
    const { properties = {}, additionalProperties: others } = schema;
    const known = new Map(Object.entries(properties));
    const anyKey = typeof others === 'object' ? others : schema.properties ? undefined : {};
    const values: [string, unknown][] = [];

    for (const [key, { line, value }] of entries) {
      const keyPath = [...path, key];
      this.lines.set(pathName(keyPath), line);
      const property = known.get(key) ?? anyKey;
      const retired = RETIRED_KEYS.get(key);
      if (property) values.push([key, this.read(value, property, keyPath)]);
      else if (retired) {
        if (!this.warnings.has(key))
          this.warnings.set(key, { line, message: `"${key}" is ignored: ${retired}` });
      } else if (path.length > 0 || !key.startsWith('x-')) {
        // In `{password:hunter2}`, the missing space makes the secret a part of the key.
        const shown = key.slice(0, 60).replace(/[:=\s].*/s, '…');
        const hint =
          known.size > 0 ? `; the nearest known key is "${closest(shown, [...known.keys()])}"` : '';
        this.problems.push({ line, path, message: `unknown key "${shown}"${hint}` });
      }
    }
    return Object.fromEntries(values.filter(([, value]) => value !== undefined));
  }

  private readScalar(template: string, options: JsonSchema[], path: Path): unknown {
    const { text, pieces, files, errors } = interpolate(template, this.environment, this.folder);
    for (const file of files) this.files.add(file);
    for (const error of errors) this.report(path, error, true);
    if (errors.length > 0) return undefined;
    if (options.some((option) => option.writeOnly)) this.addSecret(path, text, ...pieces);

    const allows = (type: string): boolean => options.some((option) => option.type === type);
    const word = text.trim();
    if (allows('boolean') && /^(?:true|yes|on|y)$/i.test(word)) return true;
    if (allows('boolean') && /^(?:false|no|off|n)$/i.test(word)) return false;
    if (allows('integer') && /^[+-]?\d{1,15}$/.test(word)) return Number(word);
    if (allows('number') && /^[+-]?\d{1,15}(?:\.\d+)?$/.test(word)) return Number(word);
    const textual = options.find(({ type = 'string' }) => type === 'string');
    if (!textual) {
      this.reportType(options, path);
      return undefined;
    }
    if (textual.format !== 'path') return text;
    const file = resolve(this.folder, text);
    this.files.add(file);
    return file;
  }

  private reportType(options: JsonSchema[], path: Path): void {
    const names = options.flatMap((option) =>
      option.const === undefined ? (TYPE_NAMES[String(option.type)] ?? []) : JSON.stringify(option.const),
    );
    const hint = names.includes('text') ? '; put it in quotes' : '';
    this.report(path, `must be ${[...new Set(names)].join(', or ')}${hint}`);
  }
}
