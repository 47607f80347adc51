import { stringify } from 'yaml';
import { type Config, loadConfig } from '../gateway/config/load.js';
import { type Path, pathName } from '../gateway/config/problems.js';
import { MASK, Secrets } from '../gateway/config/secrets.js';
import { readConfigSource } from '../gateway/config/settings.js';
import type { Invocation } from './arguments.js';
import { EXIT, printError, printJson, printLine } from './output.js';

/** Validates a config without connecting, and prints what it would run. */
export async function check({ operands, flags, environment }: Invocation): Promise<number> {
  const config = await loadConfig(
    readConfigSource(environment, { ...flags, config: operands[0] ?? flags.config }),
  );
  const { moduleName, dialect, bus, skipped, warnings } = config;
  const plan = { moduleName, dialect, bus, connections: maskedConnections(config), skipped };
  if (flags.json) printJson({ ok: true, ...plan, warnings });
  else {
    for (const warning of warnings) printError(`warning: ${warning}`);
    const count = config.connections.length;
    printLine(`# The config is valid, and runs ${count} connection${count === 1 ? '' : 's'}.`);
    stringify(plan, { lineWidth: 0 }).trimEnd().split('\n').forEach(printLine);
  }
  return EXIT.ok;
}

function maskedConnections({ connections, secrets, secretPaths }: Config): unknown[] {
  const known = new Secrets();
  known.add(secrets);
  const mask = (value: unknown, path: Path): unknown => {
    if (secretPaths.has(pathName(path))) return MASK;
    if (typeof value === 'string') return known.mask(value);
    if (Array.isArray(value)) return value.map((item, index) => mask(item, [...path, index]));
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mask(item, [...path, key])]));
  };
  return connections.map((connection) => {
    const { name, network, platform, block, ident, postConnect, commands, ignore, listen } = connection;
    const { catchUp = false, proxy, allowMassMentions } = connection;
    const rest = {
      [platform]: block,
      ident,
      postConnect,
      commands,
      ignore,
      listen,
      catchUp,
      proxy,
      allowMassMentions,
    };
    return { name, network, ...(mask(rest, connection.path) as object) };
  });
}
