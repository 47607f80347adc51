import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { closest } from 'fastest-levenshtein';
import type { ConfigSchema } from '../../shared/connector.js';
import { describeError } from '../../shared/errors.js';
import { Secrets } from './secrets.js';
import { type Environment, Interpolator } from './interpolate.js';
import { alternatives, type JsonSchema, matchingMap } from './json-schema.js';
import { NO_BREAK_SPACE, type Path, pathName, type Problem, shownKey } from './problems.js';
import type { Tree } from './tree.js';

export const RETIRED_KEYS = new Map([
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

export const BOOLEAN_SPELLINGS = new Map([
  ...['true', 'yes', 'on', 'y', 't', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'off', 'n', 'f', '0'].map((word) => [word, false] as const),
]);

const PASSWORD_IN_URL = /^\w+:\/\/[^/:@]*:([^/]+)@/;

/** Turns YAML into the values that a schema asks for, and collects what it finds on the way. */
export class ConfigReader {
  readonly problems: Problem[] = [];
  readonly secrets = new Set<string>();
  /** The text of each secret, by the name of its path. */
  readonly secretsByPath = new Map<string, string>();
  private readonly namedFiles = new Set<string>();
  private readonly retiredKeys = new Set<string>();
  private readonly interpolator: Interpolator;
  private readonly lines = new Map<string, number>();
  private readonly faulty = new Set<string>();

  constructor(
    environment: Environment,
    private readonly folder: string,
  ) {
    this.interpolator = new Interpolator(environment, folder);
  }

  /** Every file that the config refers to. */
  get files(): string[] {
    return [...new Set([...this.interpolator.files.keys(), ...this.namedFiles])];
  }

  read(tree: Tree, schema: JsonSchema, path: Path): unknown {
    this.lines.set(pathName(path), this.lines.get(pathName(path)) ?? tree.line);
    const options = alternatives(schema);
    const allowing = (type: string): JsonSchema[] => options.filter((each) => (each.type ?? type) === type);

    if (tree.kind === 'scalar') return this.readScalar(tree.text, options, path);
    if (tree.kind === 'empty') {
      const { commentedOut } = tree;
      if (commentedOut && allowing('string').length + allowing('array').length > 0) {
        const mayBeSecret = options.some(({ type, writeOnly }) => writeOnly ?? !type);
        const quoted = `"${mayBeSecret ? '#…' : commentedOut}"`;
        const example = allowing('string').length > 0 ? quoted : `[${quoted}]`;
        this.report(path, `"#" starts a YAML comment, so the value is empty; quote it, as in ${example}`);
      }
      return undefined;
    }
    const [list] = allowing('array');
    if (tree.kind === 'list' && list) {
      return tree.items.map((item, index) => this.read(item, list.items ?? {}, [...path, index]));
    }
    const maps = allowing('object');
    if (tree.kind === 'map' && maps.length > 0) {
      const textOf = (key: string): string | undefined => {
        const value = tree.entries.get(key)?.value;
        return value?.kind === 'scalar' ? this.interpolator.fill(value.text).text : undefined;
      };
      return this.readMap(tree, matchingMap(maps, textOf) ?? {}, path);
    }
    this.reportType(options, path);
    return undefined;
  }

  /** Reports what the schema refuses, unless the reading has already explained that value. */
  async validate<T>(schema: ConfigSchema<T>, value: unknown, path: Path): Promise<T | undefined> {
    let result;
    try {
      result = await schema['~standard'].validate(value);
    } catch (error) {
      // A plugin's schema may run code of its own.
      result = { issues: [{ message: describeError(error), path: [] }] };
    }
    if (!result.issues) return result.value;
    for (const issue of result.issues) {
      const steps = (issue.path ?? []).map((step) => (typeof step === 'object' ? step.key : step));
      const full = [...path, ...steps.map((step) => (typeof step === 'number' ? step : String(step)))];
      if (this.isFaulty(full)) continue;
      const secrets = new Secrets();
      secrets.add([this.secretsByPath.get(pathName(full)) ?? '']);
      this.report(
        full,
        /received undefined$/.test(issue.message) ? 'is required' : secrets.mask(issue.message),
      );
    }
    return undefined;
  }

  report(path: Path, message: string, missingValue = false): void {
    this.faulty.add(pathName(path));
    this.problems.push({ path, message, missingValue, line: this.lineOf(path) });
  }

  warn(path: Path, message: string): void {
    this.problems.push({ path, message, warning: true, line: this.lineOf(path) });
  }

  /** Whether a fault has been reported for this value, or for one that holds it. */
  isFaulty(path: Path): boolean {
    return path.length > 0 && (this.faulty.has(pathName(path)) || this.isFaulty(path.slice(0, -1)));
  }

  addSecret(path: Path, text: string, pieces: Iterable<string> = []): void {
    this.secretsByPath.set(pathName(path), text.trim());
    for (const secret of [text, ...pieces]) this.secrets.add(secret.trim());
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
        if (this.retiredKeys.has(key)) continue;
        this.retiredKeys.add(key);
        this.problems.push({ line, warning: true, message: `"${key}" is ignored: ${retired}` });
      } else if (path.length > 0 || !key.startsWith('x-')) {
        this.problems.push({ line, path, message: describeUnknownKey(shownKey(key), [...known.keys()]) });
      }
    }
    return Object.fromEntries(values.filter(([, value]) => value !== undefined));
  }

  private readScalar(template: string, options: JsonSchema[], path: Path): unknown {
    const { text, pieces, errors } = this.interpolator.fill(template);
    for (const error of errors) this.report(path, error, true);
    if (errors.size > 0) return undefined;
    if (options.some((option) => option.writeOnly)) this.addSecret(path, text, pieces);
    const password = PASSWORD_IN_URL.exec(text)?.[1];
    if (password) this.secrets.add(password);

    const allows = (type: string): boolean => options.some((option) => option.type === type);
    const word = text.trim();
    if (allows('integer') && /^[+-]?\d{1,15}$/.test(word)) return Number(word);
    if (allows('number') && /^[+-]?\d{1,15}(?:\.\d+)?$/.test(word)) return Number(word);
    const flag = BOOLEAN_SPELLINGS.get(word.toLowerCase());
    if (
      flag !== undefined &&
      options.some((each) => each.type === 'boolean' && (each.const ?? flag) === flag)
    ) {
      return flag;
    }
    const textual = options.find(({ type = 'string' }) => type === 'string');
    if (!textual) {
      this.reportType(options, path);
      return undefined;
    }
    return textual.format === 'path' && text ? this.locate(text, path) : text;
  }

  private locate(written: string, path: Path): string | undefined {
    // A private key in place of its path would be shown wherever the path is.
    if (written.includes('-----BEGIN')) {
      this.report(path, 'must be the path of a file, not its content');
      return undefined;
    }
    const file = resolve(this.folder, written);
    this.namedFiles.add(file);
    // Not an error, since a certificate may be mounted later, and the other connections can run without it.
    if (!existsSync(file)) {
      const message = `there is no file ${file}`;
      this.problems.push({ path, line: this.lineOf(path), message, warning: true, missingValue: true });
    }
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

function describeUnknownKey(key: string, known: string[]): string {
  if (key.startsWith('\u00a0')) return NO_BREAK_SPACE;
  return `unknown key "${key}"${known.length > 0 ? `; the nearest known key is "${closest(key, known)}"` : ''}`;
}
