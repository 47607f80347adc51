import { MAX_TEXT_BYTES } from '../gateway/bus/limits.js';
import type { ChatClient, Place } from '../shared/client/index.js';
import { GatewayError, hasCode } from '../shared/errors.js';
import type { Format } from '../shared/wire-requests.js';
import { UsageError } from './arguments.js';
import { printJson, printLine } from './output.js';

export function parseFormat(name = 'plain'): Format {
  if (name === 'plain' || name === 'markdown' || name === 'native') return name;
  throw new UsageError('--format must be plain, markdown or native.');
}

export async function send(
  chat: ChatClient,
  place: Place,
  words: string[],
  format: Format,
  json: boolean,
): Promise<void> {
  const text = words.length > 0 ? words.join(' ') : await readInput();
  // A send to a connection that is absent or down would wait, and leave its fate unknown. A query fails at once.
  await chat.act(place, 'list-channels', {}).catch((error: unknown) => {
    if (!hasCode(error, 'unsupported')) throw error;
  });
  const { trace, messageIds } = await chat.send(place, text, { format });
  if (json) printJson({ ok: true, trace, messageIds });
  else printLine(`Sent to ${place.channel}${messageIds.length > 0 ? ` as ${messageIds.join(', ')}` : ''}.`);
}

async function readInput(): Promise<string> {
  let text = '';
  for await (const chunk of process.stdin.setEncoding('utf8')) {
    text += chunk as string;
    // The input may be endless. The exact limit is the gateway's to apply.
    if (text.length > 2 * MAX_TEXT_BYTES) {
      throw new GatewayError('too_large', `The text is over the limit of ${MAX_TEXT_BYTES} bytes.`);
    }
  }
  return text.replace(/^\ufeff|\r?\n$/g, '');
}
