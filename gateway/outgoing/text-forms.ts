// What a rich field becomes where the connector does not declare it. Nothing is dropped, and nothing made public.
import type { Connector, OutgoingMessage } from '../../shared/connector.js';
import type { Button, Card, Feature } from '../../shared/connector-rich.js';
import { GatewayError } from '../../shared/errors.js';
import { parseMarkdown, type Span } from '../../shared/text/markdown-parse.js';
import { splitText } from '../../shared/text/split.js';

export const TEXT_FORMS: readonly Feature[] = ['buttons', 'card', 'visibleTo', 'as'];

/** A channel, some of its members, a whole server, or a list. A connector may send to whatever it is given. */
const MORE_THAN_ONE_PERSON = /^\s*[@%~]*(?:[#&!$]|\+\D)|,/;
const LINE_BREAK = /\r\n|[\n\v\f\r\u0085\u2028\u2029]/;
/** What goes with the last post of a send, and no other. */
const NO_EXTRAS = { buttons: undefined, card: undefined, files: undefined };

export function assertTakesFiles(connector: Connector): void {
  if (!has(connector, 'files')) throw new GatewayError('unsupported', 'This platform takes no "files".');
}

/** The message as one or more that have only the fields which the connector declares. */
export function withTextForms(message: OutgoingMessage, connector: Connector): OutgoingMessage[] {
  const addressed = has(connector, 'visibleTo') ? message : asPrivateNotice(message, connector);
  const written = withExtrasWritten(addressed, connector);
  const messages = has(connector, 'as') ? written : written.flatMap((each) => withName(each, connector));
  return messages.map((each, index) => ({
    ...each,
    ...(index < messages.length - 1 ? NO_EXTRAS : undefined),
    replyTo: index === 0 ? each.replyTo : undefined,
  }));
}

/** A plugin that knows of no rich fields may use the name `features` for something of its own. */
export function has({ features }: Connector, feature: Feature): boolean {
  return Array.isArray(features) && features.includes(feature);
}

function asPrivateNotice(message: OutgoingMessage, connector: Connector): OutgoingMessage {
  const { visibleTo: person } = message;
  if (person === undefined) return message;
  const key = (name: string): string => connector.channelKey?.(name) ?? name.toLowerCase();
  const isChannel = connector.listChannels?.().some(({ channel }) => key(channel) === key(person));
  if (isChannel || MORE_THAN_ONE_PERSON.test(person))
    throw new GatewayError('invalid_request', '"visibleTo" must be the nick or user id of one person.');
  return {
    ...message,
    kind: 'notice',
    channel: person,
    toUser: true,
    replyTo: undefined,
    visibleTo: undefined,
  };
}

function withExtrasWritten(message: OutgoingMessage, connector: Connector): OutgoingMessage[] {
  const rest = { ...message };
  const lines: string[] = [];
  if (message.card && !has(connector, 'card')) {
    lines.push(...cardLines(message.card));
    rest.card = undefined;
  }
  if (message.buttons && !has(connector, 'buttons')) {
    lines.push(message.buttons.map(buttonText).join(' | '));
    rest.buttons = undefined;
  }
  if (lines.length === 0) return [message];
  const kind = message.kind === 'action' ? 'message' : message.kind;
  const extras: OutgoingMessage = { ...rest, kind, format: 'plain', text: lines.join('\n') };
  if (message.text.trim() === '') return [extras];
  // These lines are plain, so they cannot share a message with markup.
  if (message.format !== 'plain' || kind !== message.kind) return [rest, extras];
  return [{ ...extras, text: `${message.text.trimEnd()}\n${extras.text}` }];
}

function cardLines({ title, url, text, fields = [], imageUrl, footer }: Card): string[] {
  const heading = [title, url].filter(Boolean).join(' - ');
  const named = fields.map(({ name, value }) => `${name}: ${value.split(LINE_BREAK).join(' ')}`);
  return [heading, text, ...named, imageUrl, footer].flatMap((line) => line || []);
}

function buttonText(button: Button): string {
  return `[${button.label}] ${'url' in button ? button.url : button.command}`;
}

/** Every line of every post begins with the name. The rest of a long line could else pass for the bot's command. */
function withName(message: OutgoingMessage, connector: Connector): OutgoingMessage[] {
  if (!message.as) return [message];
  const prefix = `<${message.as.name}> `;
  const named = (lines: string[]): OutgoingMessage => ({
    ...message,
    as: undefined,
    format: 'plain',
    text: lines.map((line) => prefix + line).join('\n'),
  });
  const isOnePost = (lines: string[]): boolean => (connector.render?.(named(lines)).length ?? 1) <= 1;
  const fitted = (line: string): string[] => {
    if (isOnePost([line])) return [line];
    const pieces = splitText(line, { limit: Math.ceil(line.length * 0.6) });
    if (pieces.length < 2) throw new GatewayError('too_large', '"as.name" leaves no room for the text.');
    return pieces.filter(isShown).flatMap(fitted);
  };
  const text = message.format === 'markdown' ? withoutMarkdown(message.text) : message.text;
  const lines = text.split(LINE_BREAK).filter(isShown);
  if (lines.length === 0 && (message.card ?? message.files)) return [named([''])];
  // This also lets the connector refuse the whole, as for too many lines.
  if (isOnePost(lines)) return [named(lines)];
  return lines.flatMap(fitted).map((line) => named([line]));
}

function isShown(line: string): boolean {
  return line.trim() !== '';
}

function withoutMarkdown(markdown: string): string {
  const spanText = ({ text, href }: Span): string => (href && href !== text ? `${text} (${href})` : text);
  return parseMarkdown(markdown)
    .map((block) =>
      block.kind === 'code' ? block.code : (block.quoted ? '> ' : '') + block.spans.map(spanText).join(''),
    )
    .join('\n');
}
