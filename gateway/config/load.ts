import { dirname, resolve } from 'node:path';
import { describeError } from '../../shared/errors.js';
import { builtInRegistry, loadPlugin, type Registry } from './registry.js';
import { type ConnectionConfig, type ConnectionEntry, isNamedBy, readConnection } from './connections.js';
import type { Environment } from './interpolate.js';
import { jsonSchemaOf } from './json-schema.js';
import { configError, describeProblem, type Problem } from './problems.js';
import { ConfigReader } from './reader.js';
import { type BusConfig, connectionSchema, type Dialect, dialectSchema, fileSchema } from './schema.js';
import { readTextFile } from './text-file.js';
import { parseTree, type Tree } from './tree.js';

export interface ConfigSource {
  file: string;
  /** Names of the only connections to run. */
  only: readonly string[] | undefined;
  environment: Environment;
}

export interface Config {
  moduleName: string;
  dialect: Dialect;
  bus: BusConfig;
  /** Those that this process runs. */
  connections: ConnectionConfig[];
  /** Those that are disabled or left to another process, as `platform/name`. */
  skipped: string[];
  warnings: string[];
  secrets: string[];
  secretPaths: ReadonlySet<string>;
  /** The file, and every file that it refers to. */
  files: string[];
}

/** Throws one `GatewayError` that has a line for each problem. */
export async function loadConfig({ file, only, environment }: ConfigSource): Promise<Config> {
  const folder = dirname(resolve(file));
  const reader = new ConfigReader(environment, folder);
  const root = readRoot(file, reader.problems);

  // The connections are read last, since the plugins decide which keys they may have.
  const { properties } = jsonSchemaOf(fileSchema);
  const { line = 1, value: list } = root.entries.get('connections') ?? {};
  root.entries.set('connections', { line, value: { kind: 'list', line, items: [] } });
  const raw = reader.read(root, { properties: { ...properties, connections: {} } }, []);
  const top = await reader.validate(fileSchema, raw, []);

  const plugins = fileSchema.shape.plugins.safeParse((raw as { plugins?: unknown }).plugins).data ?? [];
  const registry = await registryWith(plugins, folder, reader);
  const entries: ConnectionEntry[] = [];
  if (list?.kind !== 'list' || list.items.length === 0) {
    reader.report(['connections'], 'must be a list of at least one connection, each starting with "- name:"');
  } else {
    for (const [index, item] of list.items.entries()) {
      const entry = await readConnection(item, ['connections', index], {
        reader,
        registry,
        environment,
        only,
      });
      if (entry) entries.push(entry);
    }
  }
  checkNames(entries, only ?? [], reader);

  const dialect = dialectSchema.optional().safeParse(environment.WIRE_DIALECT || undefined);
  if (!dialect.success)
    reader.problems.push({ message: 'WIRE_DIALECT must be "standard" or "connector-irc"' });
  const errors = reader.problems.filter(({ warning }) => !warning);
  if (!top || errors.length > 0) throw configError(file, errors);

  const connections = entries.flatMap(({ config }) => config ?? []);
  const [platform, another] = new Set(connections.map((connection) => connection.platform));
  return {
    moduleName: top.moduleName ?? (platform && !another ? `connector-${platform}` : 'chat-gateway'),
    dialect: dialect.data ?? top.dialect,
    bus: top.bus,
    connections,
    skipped: entries.filter(({ config }) => !config).map((entry) => `${entry.platform}/${entry.name}`),
    warnings: reader.problems.map((warning) => describeProblem(file, warning)),
    secrets: [...reader.secrets],
    secretPaths: new Set(reader.secretsByPath.keys()),
    files: [resolve(file), ...reader.files],
  };
}

function readRoot(file: string, problems: Problem[]): Tree & { kind: 'map' } {
  let text: string;
  try {
    text = readTextFile(file);
  } catch (error) {
    throw configError(file, [{ message: describeError(error) }]);
  }
  const root = parseTree(text, problems);
  if (root?.kind === 'map') return root;
  if (root)
    problems.push({ line: root.line, message: 'the file must be a block of keys, with "connections:"' });
  throw configError(file, problems);
}

async function registryWith(plugins: string[], folder: string, reader: ConfigReader): Promise<Registry> {
  const registry = builtInRegistry();
  for (const [index, specifier] of plugins.entries()) {
    try {
      const definition = await loadPlugin(specifier, folder);
      const { platform } = definition;
      if (registry.has(platform) || platform in connectionSchema.shape) {
        throw new Error(`its platform name "${platform}" is already taken`);
      }
      registry.set(platform, () => Promise.resolve(definition));
    } catch (error) {
      reader.report(['plugins', index], `cannot load the plugin "${specifier}": ${describeError(error)}`);
    }
  }
  return registry;
}

function checkNames(entries: ConnectionEntry[], only: readonly string[], reader: ConfigReader): void {
  const taken = new Set<string>();
  for (const { platform, name, path, wanted } of entries) {
    if (!wanted || !name || !platform) continue;
    if (taken.has(`${platform}/${name}`)) {
      reader.report([...path, 'name'], `another ${platform} connection is already called "${name}"`);
    }
    taken.add(`${platform}/${name}`);
  }
  for (const selector of only) {
    if (entries.some((entry) => isNamedBy(selector, entry))) continue;
    const names = entries.map(({ name }) => name).join(', ');
    reader.problems.push({
      message: `--only or GATEWAY_ONLY names "${selector}", but the file has: ${names}`,
    });
  }
}
