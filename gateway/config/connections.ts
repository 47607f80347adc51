import { unescape } from 'node:querystring';
import type * as z from 'zod';
import type { ConnectorDefinition } from '../../shared/connector.js';
import { describeError } from '../../shared/errors.js';
import { checkCommands } from './commands.js';
import type { Environment } from './interpolate.js';
import { jsonSchemaOf } from './json-schema.js';
import type { Path } from './problems.js';
import type { ConfigReader } from './reader.js';
import type { Registry } from './registry.js';
import { connectionSchema, type JoinTarget, type PostConnectStep } from './schema.js';
import type { Tree } from './tree.js';

type Written = z.infer<typeof connectionSchema>;

const CATCH_UP_SECONDS = 300;

export interface ConnectionConfig extends Omit<Written, 'enabled' | 'channels' | 'catchUp'> {
  /** Absent when it is off. */
  catchUp: { maxAgeSeconds: number } | undefined;
  platform: string;
  network: string;
  definition: ConnectorDefinition;
  /** The platform's block, as its own schema returned it. */
  block: unknown;
  /** Where it stands in the file. */
  path: Path;
}

export interface ConnectionEntry {
  name: string;
  platform: string;
  path: Path;
  /** False when it is disabled, or left to another process. */
  wanted: boolean;
  /** Absent when it is faulty, or not wanted. */
  config: ConnectionConfig | undefined;
}

interface Surroundings {
  reader: ConfigReader;
  registry: Registry;
  environment: Environment;
  only: readonly string[] | undefined;
}

export function configuredChannels({ postConnect }: ConnectionConfig): JoinTarget[] {
  return postConnect.flatMap((step) => (step.action === 'join' ? step.join : []));
}

export function isNamedBy(selector: string, { name, platform }: { name: string; platform: string }): boolean {
  return selector === name || selector === `${platform}/${name}`;
}

export async function readConnection(
  tree: Tree,
  path: Path,
  surroundings: Surroundings,
): Promise<ConnectionEntry | undefined> {
  const { reader, registry, only } = surroundings;
  const platforms = [...registry.keys()];
  const present = platforms.filter((each) => tree.kind === 'map' && tree.entries.has(each));
  const [platform = ''] = present;
  const definition = await registry.get(platform)?.();

  const common = jsonSchemaOf(connectionSchema);
  const properties = { ...common.properties, ...Object.fromEntries(platforms.map((each) => [each, {}])) };
  if (definition) properties[platform] = jsonSchemaOf(definition.configSchema);
  const before = reader.problems.length;
  const raw = (reader.read(tree, { ...common, properties }, path) ?? {}) as Record<string, unknown>;
  if (reader.isFaulty(path)) return undefined;
  if (present.length !== 1) {
    const found = present.length > 1 ? `, but has ${present.join(' and ')}` : '';
    const message = `needs exactly one platform block (${platforms.join(', ')})${found}`;
    // Not through `report`, which would hide the faults of the other keys.
    reader.problems.push({ path, line: tree.line, message });
  }

  const name = typeof raw.name === 'string' ? raw.name : '';
  const selected = only?.some((selector) => isNamedBy(selector, { name, platform })) ?? true;
  const entry = { name, platform, path, wanted: raw.enabled !== false && selected, config: undefined };
  if (name && !entry.wanted) {
    // One file serves many containers, and each is given only its own secrets.
    for (const problem of reader.problems.splice(before))
      if (!problem.missingValue) reader.problems.push(problem);
    return entry;
  }

  const shared = await reader.validate(connectionSchema, raw, path);
  if (!definition) return entry;
  const block = await readBlock(definition, raw[platform], [...path, platform], surroundings);
  if (!shared || block === undefined) return entry;

  const { channels, postConnect, network, ident, commands, ignore, listen, proxy, allowMassMentions } =
    shared;
  checkCommands(commands, platform, [...path, 'commands'], reader);
  if (channels.length > 0)
    postConnect.push({ action: 'join', join: channels.map((channel) => ({ channel })) });
  for (const password of postConnect.flatMap(passwordsIn)) reader.secrets.add(password);
  for (const password of proxyPasswords(proxy)) reader.secrets.add(password);
  const catchUp = catchUpOf(shared.catchUp);
  const settings = { ident, commands, ignore, listen, catchUp, proxy, allowMassMentions };
  const config = { name, platform, path, definition, block, ...settings };
  try {
    return {
      ...entry,
      config: { ...config, postConnect, network: network ?? definition.network?.(block) ?? platform },
    };
  } catch (error) {
    reader.report([...path, platform], `the plugin cannot name its network: ${describeError(error)}`);
    return entry;
  }
}

async function readBlock(
  definition: ConnectorDefinition,
  written: unknown,
  path: Path,
  { reader, environment }: Surroundings,
): Promise<unknown> {
  const block: Record<string, unknown> = { ...(written as object | undefined) };
  for (const [key, variable] of Object.entries(definition.environment ?? {})) {
    const value = environment[variable]?.trim();
    if (key in block || reader.isFaulty([...path, key])) continue;
    if (value) {
      block[key] = value;
      reader.addSecret([...path, key], value);
    } else if (jsonSchemaOf(definition.configSchema).required?.includes(key)) {
      reader.report([...path, key], `is required, here or in the environment variable ${variable}`);
    }
  }
  return reader.validate(definition.configSchema, block, path);
}

function catchUpOf(written: Written['catchUp']): ConnectionConfig['catchUp'] {
  if (!written) return undefined;
  return { maxAgeSeconds: (written === true ? undefined : written.maxAgeSeconds) ?? CATCH_UP_SECONDS };
}

/** An error may quote the password without the rest of the URL, encoded or not. */
function proxyPasswords(proxy: string | undefined): string[] {
  const password = proxy && new URL(proxy).password;
  return password ? [password, unescape(password)] : [];
}

/** A service may quote the password of a login without the words before it. */
function passwordsIn(step: PostConnectStep): string[] {
  const text = step.action === 'msg' ? (step.msg.msg ?? '') : '';
  return /^(?:identify|id|auth|login|ghost|regain|recover) /i.test(text)
    ? text.trim().split(' ').slice(-1)
    : [];
}
