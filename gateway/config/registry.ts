import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { ConnectorDefinition } from '../../shared/connector.js';
import { jsonSchemaOf } from './json-schema.js';

/** Each platform's key in config, and how to load its definition. */
export type Registry = Map<string, () => Promise<ConnectorDefinition>>;

export function builtInRegistry(): Registry {
  return new Map<string, () => Promise<ConnectorDefinition>>([
    ['irc', async () => (await import('../../connectors/irc/index.js')).default],
    ['discord', async () => (await import('../../connectors/discord/index.js')).default],
    ['slack', async () => (await import('../../connectors/slack/index.js')).default],
  ]);
}

/** A path is relative to the config's folder. A package is looked for from there, then beside the gateway. */
export async function loadPlugin(specifier: string, folder: string): Promise<ConnectorDefinition> {
  const module = (await import(locate(specifier, folder))) as {
    default?: Partial<ConnectorDefinition> | null;
  };
  const definition = module.default;
  if (typeof definition !== 'object' || !definition) throw new Error('its default export must be an object');
  if (typeof definition.platform !== 'string' || !/^[a-z][a-z0-9]*$/.test(definition.platform)) {
    throw new Error('its "platform" must be a name of lower-case letters and digits');
  }
  if (typeof definition.create !== 'function') throw new Error('it has no "create" function');
  const standard = definition.configSchema?.['~standard'] as { jsonSchema?: unknown } | undefined;
  if (
    !definition.configSchema ||
    !standard?.jsonSchema ||
    !jsonSchemaOf(definition.configSchema).properties
  ) {
    throw new Error('its "configSchema" must be a zod 4 object schema');
  }
  return definition as ConnectorDefinition;
}

function locate(specifier: string, folder: string): string {
  if (specifier.startsWith('.') || isAbsolute(specifier)) {
    const file = resolve(folder, specifier);
    if (!existsSync(file)) throw new Error(`there is no file ${file}`);
    return pathToFileURL(file).href;
  }
  for (const base of [join(folder, 'config'), import.meta.url]) {
    const require = createRequire(base);
    try {
      return pathToFileURL(require.resolve(specifier)).href;
    } catch {
      const entry = importOnlyEntry(specifier, require.resolve.paths(specifier) ?? []);
      if (entry) return pathToFileURL(entry).href;
    }
  }
  throw new Error('no such package is installed beside the config or the gateway; a path starts with "./"');
}

type Exports = string | { [condition: string]: Exports | undefined };

/** Node can resolve from another folder only as `require` would, which misses an `import` condition. */
function importOnlyEntry(name: string, folders: string[]): string | undefined {
  const root = folders.map((each) => join(each, name)).find((each) => existsSync(join(each, 'package.json')));
  if (!root) return undefined;
  let { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as { exports?: Exports };
  while (exports && typeof exports === 'object') exports = exports['.'] ?? exports.import ?? exports.default;
  return exports ? join(root, exports) : undefined;
}
