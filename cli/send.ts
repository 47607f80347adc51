import { MAX_TEXT_BYTES } from '../gateway/bus/limits.js';
import type { ChatClient, Place, SendOptions } from '../shared/client/index.js';
import { GatewayError, hasCode } from '../shared/errors.js';
import { printJson, printLine } from './output.js';

export async function send(
  chat: ChatClient,
  place: Place,
  words: string[],
  options: SendOptions,
  { stream, json }: { stream?: boolean; json?: boolean },
): Promise<void> {
  // A file or a card needs no text, and a script that sends one may leave its input open.
  const readsInput = words.length === 0 && !stream && !options.files && !options.card;
  const text = readsInput ? await readInput() : words.join(' ');
  // A send to a connection that is absent or down would wait, and leave its fate unknown. A query fails at once.
  await chat.act(place, 'list-channels', {}).catch((error: unknown) => {
    if (!hasCode(error, 'unsupported')) throw error;
  });
  const { trace, messageIds } = await (stream
    ? chat.stream(place, process.stdin.setEncoding('utf8'), options)
    : chat.send(place, text, options));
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
