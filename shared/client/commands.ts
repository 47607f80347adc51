import type { NatsConnection } from 'nats';
import { GatewayError } from '../errors.js';
import { HELP_SUBJECTS } from '../help-subjects.js';
import type { Envelope } from '../wire.js';
import type { Help } from '../wire-help.js';
import { fromNats } from './requests.js';
import type { Listener } from './types.js';

export interface Command {
  /** Without the prefix. It may have several words, such as `admin join`. */
  name: string;
  description: string;
  params?: readonly { name: string; description?: string; required?: boolean }[];
}

export interface CommandInput {
  /** All that follows the command's name. */
  text: string;
  /** One word for each of the command's `params`. The last has the rest of the text. */
  params: Record<string, string | undefined>;
  /** What stood before the name. Begin a button's `command` with it. */
  prefix: string;
}

export type CommandHandler = (message: Envelope, input: CommandInput) => unknown;

interface Entry {
  command: Command;
  handler: CommandHandler;
  words: string[];
  /** The module that help lists it under. */
  from: string;
}

interface Chat {
  onMessage(handler: (message: Envelope) => unknown): Listener;
  reply(message: Envelope, text: string): Promise<unknown>;
}

/** One client's commands: it publishes their help, and finds them in chat. */
export class Commands {
  /** The longest name first, so that `admin join` wins over `admin`. */
  private entries: Entry[] = [];
  private listeners: Listener[] = [];

  constructor(
    private readonly nats: NatsConnection,
    private readonly chat: Chat,
    private readonly moduleName: string | undefined,
  ) {}

  add(command: Command, handler: CommandHandler): Listener {
    const name = command.name.trim().toLowerCase();
    const words = name.split(/\s+/);
    if (name === '') throw new GatewayError('invalid_request', 'A command needs a name.');
    if (this.entries.some((entry) => entry.words.join(' ') === words.join(' ')))
      throw new GatewayError('invalid_request', `The command "${name}" already has a handler.`);
    if (this.entries.length === 0) this.listen();
    const entry = { command, handler, words, from: this.moduleName ?? name };
    this.entries = [...this.entries, entry].sort((a, b) => b.words.length - a.words.length);
    this.publishHelp(entry.from);
    return { stop: () => this.remove(entry) };
  }

  private remove(entry: Entry): void {
    if (!this.entries.includes(entry)) return;
    this.entries = this.entries.filter((each) => each !== entry);
    if (this.entries.length === 0) for (const listener of this.listeners) listener.stop();
    this.publishHelp(entry.from);
  }

  private listen(): void {
    const messages = this.chat.onMessage((message) => this.hear(message));
    const requests = this.nats.subscribe(HELP_SUBJECTS.request, {
      callback: (error) => {
        if (!error) for (const from of new Set(this.entries.map((each) => each.from))) this.publishHelp(from);
      },
    });
    this.listeners = [messages, { stop: () => requests.unsubscribe() }];
  }

  private publishHelp(from: string): void {
    if (this.nats.isClosed() || this.nats.isDraining()) return;
    const help: Help['help'] = this.entries
      .filter((entry) => entry.from === from)
      .map(({ command: { name, description, params = [] } }) => ({
        command: name,
        descr: description,
        params: params.map((each) => ({
          param: each.name,
          required: each.required ?? false,
          descr: each.description ?? '',
        })),
      }));
    try {
      if (help.length > 0) this.nats.publish(HELP_SUBJECTS.update, JSON.stringify({ from, help }));
      else this.nats.publish(HELP_SUBJECTS.remove, JSON.stringify({ from }));
    } catch (error) {
      throw fromNats(error);
    }
  }

  private hear(message: Envelope): unknown {
    const prefix = prefixOf(message);
    if (prefix === undefined) return undefined;
    const said = message.text.slice(prefix.length);
    if (/^\s/.test(said)) return undefined;
    for (const { command, handler, words } of this.entries) {
      const [name, text] = takeWords(said, words.length);
      if (!words.every((word, at) => name[at]?.toLowerCase() === word)) continue;
      const { params = [] } = command;
      const values = takeWords(text, params.length - 1).flat();
      if (params.some(({ required }, at) => required && !values[at]))
        return this.chat.reply(message, usage(prefix, command));
      const named = Object.fromEntries(params.map((each, at) => [each.name, values[at] || undefined]));
      return handler(message, { text, params: named, prefix });
    }
    return undefined;
  }
}

/** What marks the message as a command: the connection's prefix, else `!`; or the bot's nick. */
function prefixOf({
  text,
  action,
  forwarded,
  interaction,
  botNick,
  commonPrefixRegex,
}: Envelope): string | undefined {
  if (action || (forwarded && text.startsWith('> '))) return undefined;
  const match = new RegExp(commonPrefixRegex ?? '^!').exec(text);
  if (match?.index === 0) return match[0];
  const isAddressed = text.slice(0, botNick.length).toLowerCase() === botNick.toLowerCase();
  const separator = isAddressed ? /^[:,] +/.exec(text.slice(botNick.length))?.[0] : undefined;
  if (separator) return text.slice(0, botNick.length) + separator;
  // What was picked or clicked is a command, whatever `commands.prefix` is.
  return interaction ? /^[^\p{L}\p{N}]*/u.exec(text)?.[0] : undefined;
}

function takeWords(text: string, count: number): [words: string[], rest: string] {
  const words: string[] = [];
  let rest = text.trim();
  while (words.length < count) {
    const word = rest.split(/\s/, 1)[0] ?? '';
    words.push(word);
    rest = rest.slice(word.length).trimStart();
  }
  return [words, rest];
}

function usage(prefix: string, { name, params = [] }: Command): string {
  const shown = params.map((each) => (each.required ? `<${each.name}>` : `[${each.name}]`));
  return `Usage: ${prefix}${[name, ...shown].join(' ')}`;
}
