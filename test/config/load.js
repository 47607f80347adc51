import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { loadConfig } from '../../gateway/config/load.ts';
import { makeFolder, removeFolder } from '../../scripts/servers.js';
import { GatewayError } from '../../shared/errors.js';
import { writeFiles } from '../support/files.js';

/** Writes connectors.yaml, from text, bytes or an object, and `files` beside it. Returns its path. */
export function writeConfig(content, files = {}) {
  const folder = makeFolder();
  onTestFinished(() => removeFolder(folder));
  const written = typeof content === 'string' || content instanceof Uint8Array ? content : stringify(content);
  writeFiles(folder, { ...files, 'connectors.yaml': written });
  return join(folder, 'connectors.yaml');
}

export function load(content, { env = {}, only, files } = {}) {
  return loadConfig({ file: writeConfig(content, files), only, environment: env });
}

export async function loadFirst(content, options) {
  return (await load(content, options)).connections[0];
}

/** The lines of the error, without the folder. */
export async function errorsOf(content, options) {
  const error = await load(content, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(GatewayError);
  return error.message.split('\n').map((line) => line.replace(/^\S*\/(?=connectors\.yaml)/, ''));
}

/** A file with one IRC connection. `irc` starts on line 5, and `rest` follows it. */
export function ircFile({ irc = [], rest = [] } = {}) {
  return [
    'connections:',
    '  - name: home',
    '    irc:',
    '      host: irc.example.org',
    ...[irc].flat().map((line) => `      ${line}`),
    ...[rest].flat().map((line) => `    ${line}`),
    '',
  ].join('\n');
}
