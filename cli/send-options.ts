import { readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { getMimeType } from 'hono/utils/mime';
import type { SendOptions } from '../shared/client/index.js';
import type { Button, Card, ChatFile } from '../shared/connector-rich.js';
import { describeError, GatewayError } from '../shared/errors.js';
import { RICH_LIMITS } from '../shared/rich-limits.js';
import type { Format } from '../shared/wire-requests.js';
import { type Invocation, UsageError } from './arguments.js';

/** What the flags of `send` ask for. The gateway checks the values. */
export function readSendOptions(flags: Invocation['flags'], words: string[]): SendOptions {
  const { stream, file, button, card, as } = flags;
  if (stream && (file ?? button ?? card ?? words[0]) !== undefined)
    throw new UsageError('--stream sends standard input alone, with no text, --file, --button or --card.');
  return {
    format: parseFormat(flags.format),
    replyTo: flags['reply-to'],
    visibleTo: flags['visible-to'],
    as: as === undefined ? undefined : { name: as },
    buttons: button?.map(parseButton),
    card: card === undefined ? undefined : parseCard(card),
    files: file?.map(readFile),
  };
}

function parseFormat(name = 'plain'): Format {
  if (name === 'plain' || name === 'markdown' || name === 'native') return name;
  throw new UsageError('--format must be plain, markdown or native.');
}

function parseButton(written: string): Button {
  const [, label, target] = /^([^=]+)=(.+)$/s.exec(written) ?? [];
  if (!label || !target)
    throw new UsageError("--button must be <label>=<command or URL>, such as 'Again=!roll'.");
  return /^https?:\/\//.test(target) ? { label, url: target } : { label, command: target };
}

function parseCard(json: string): Card {
  try {
    const card: unknown = JSON.parse(json);
    if (typeof card === 'object' && card !== null) return card;
  } catch {
    // Reported below, with an example.
  }
  throw new UsageError(`--card must be a JSON object, such as '{"title":"Deployed"}'.`);
}

function readFile(path: string): ChatFile {
  const name = basename(path);
  try {
    const stats = statSync(path);
    // A device could be read without end.
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size <= RICH_LIMITS.fileBytes) {
      const contentType = getMimeType(name.toLowerCase())?.split(';')[0] ?? 'application/octet-stream';
      return { name, contentType, data: readFileSync(path) };
    }
  } catch (error) {
    throw new GatewayError('invalid_request', `Cannot read ${path}: ${describeError(error)}`);
  }
  throw new GatewayError('too_large', `${path} is over the limit of ${RICH_LIMITS.fileBytes} bytes.`);
}
