import type { Button, Card } from '../connector-rich.js';
import { toToken } from '../subjects.js';
import { stripIrcCodes } from '../text/irc-codes.js';
import type { Json } from './requests.js';
import type { Place } from './types.js';

/** A send as its module published it. No gateway has checked it yet, and it may still fail. */
export interface SeenSend extends Place {
  kind: 'message' | 'action' | 'notice';
  text: string;
  /** Without IRC's format codes. */
  plainText: string;
  trace?: string;
  visibleTo?: string;
  as?: { name: string };
  card?: Card;
  buttons?: Button[];
  files?: { name: string }[];
}

const asText = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

/** The named fields of an object, where they are text. */
function texts<Key extends string>(value: unknown, ...keys: Key[]): Partial<Record<Key, string>> {
  const pairs = keys.map((key) => [key, asText((value as Json | null | undefined)?.[key])]);
  return Object.fromEntries(pairs.filter(([, text]) => text !== undefined)) as Partial<Record<Key, string>>;
}

function listOf<T>(value: unknown, read: (item: unknown) => T): T[] | undefined {
  return Array.isArray(value) ? value.slice(0, 25).map(read) : undefined;
}

function readButton(value: unknown): Button {
  const { label = '', command = '', url } = texts(value, 'label', 'command', 'url');
  return url === undefined ? { label, command } : { label, url };
}

function readCard(value: unknown): Card {
  const fields = listOf((value as Json).fields, (field) => ({
    name: '',
    value: '',
    ...texts(field, 'name', 'value'),
  }));
  return { ...texts(value, 'title', 'url', 'text', 'color', 'imageUrl', 'footer'), fields };
}

function instanceIn(rest: string, channel: string): string | undefined {
  const tail = [channel, toToken(channel)].find((each) => rest.endsWith(`.${each}`));
  return tail
    ? rest
        .slice(0, -tail.length - 1)
        .split('.')
        .at(-1)
    : rest.split('.')[0];
}

/** Nothing for a publish that no gateway would take for a send. */
export function readSeenSend(subject: string, payload: Json): SeenSend | undefined {
  const [, kind, , platform = '', ...rest] = subject.split('.');
  const channel = asText(payload.channel ?? payload.channelId ?? payload.target);
  if (!channel || (kind !== 'message' && kind !== 'action' && kind !== 'notice')) return undefined;
  const text = asText(payload.text) ?? '';
  return {
    platform,
    instance: asText(payload.instance) || (instanceIn(rest.join('.'), channel) ?? ''),
    channel,
    kind: kind === 'message' && payload.type === 'action.outgoing' ? 'action' : kind,
    text,
    plainText: stripIrcCodes(text),
    ...texts(payload, 'trace', 'visibleTo'),
    as: payload.as ? { name: '', ...texts(payload.as, 'name') } : undefined,
    card: payload.card ? readCard(payload.card) : undefined,
    buttons: listOf(payload.buttons, readButton),
    files: listOf(payload.files, (file) => ({ name: '', ...texts(file, 'name') })),
  };
}
