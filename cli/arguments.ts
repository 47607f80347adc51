import { parseArgs } from 'node:util';
import { describeError, GatewayError } from '../shared/errors.js';
import { type Address, INSTANCE_NAME } from '../shared/subjects.js';

export const HELP = `chat-gateway connects IRC, Discord and Slack to bots on NATS.

Usage:
  chat-gateway                          run the gateway
  chat-gateway init [file]              write a starter config
  chat-gateway check [file]             validate a config and show what it would run
  chat-gateway doctor                   try NATS, each login and each channel, and say what to mend
  chat-gateway status                   list every gateway and connection on the bus
  chat-gateway users <platform>/<instance> <channel>
  chat-gateway modes <platform>/<instance> <channel> <nick>
  chat-gateway send  <platform>/<instance> <channel> [text]    without text, read standard input
  chat-gateway tail  [<platform>/<instance>]                   follow messages, events, gaps and failures
  chat-gateway web                      serve the console and the HTTP API (WEB_HOST, WEB_PORT, WEB_TOKEN)

Options:
  --config <file>   the config (MODULE_CONFIG_PATH, else connectors.yaml)
  --only <a,b>      run, check or try only these connections (GATEWAY_ONLY)
  --nats <address>  the NATS server (NATS_HOST or NATS_URL)
  --json            print JSON
  --help, --version

For doctor:
  --post <platform>/<instance> <channel>   also try each capability in this channel

For send:
  --format <name>           plain, markdown or native
  --reply-to <id>           answer this message
  --file <path>             attach a file; may be repeated
  --button <label=target>   a button with a command or URL; may be repeated
  --card <json>             a card, such as {"title":"Deployed"}
  --visible-to <nick>       only this person sees it
  --as <name>               post under this name
  --stream                  show standard input as it comes

Exit codes: 0 done, 1 failed or unhealthy, 2 wrong usage, 3 NATS or the connection is not there.`;

const OPTIONS = {
  config: { type: 'string' },
  only: { type: 'string' },
  nats: { type: 'string' },
  format: { type: 'string' },
  'reply-to': { type: 'string' },
  file: { type: 'string', multiple: true },
  button: { type: 'string', multiple: true },
  card: { type: 'string' },
  'visible-to': { type: 'string' },
  as: { type: 'string' },
  stream: { type: 'boolean' },
  post: { type: 'string' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

const ON_BUS = ['config', 'nats', 'json'];

/** The least and the most operands of each command, and the options that it heeds. */
const COMMANDS = {
  run: [0, 0, ['config', 'only', 'nats']],
  init: [0, 1, ['config', 'json']],
  check: [0, 1, ['config', 'only', 'json']],
  doctor: [0, 1, [...ON_BUS, 'only', 'post']],
  status: [0, 0, ON_BUS],
  users: [2, 2, ON_BUS],
  modes: [3, 3, ON_BUS],
  send: [
    2,
    Infinity,
    [...ON_BUS, 'format', 'reply-to', 'file', 'button', 'card', 'visible-to', 'as', 'stream'],
  ],
  tail: [0, 1, ON_BUS],
  web: [0, 0, ['config', 'nats']],
} satisfies Record<string, [number, number, string[]]>;

export type Command = keyof typeof COMMANDS;

export interface Invocation {
  command: Command;
  operands: string[];
  flags: ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>['values'];
  /** The process's, with `--nats` applied. */
  environment: NodeJS.ProcessEnv;
}

export class UsageError extends GatewayError {
  constructor(message: string) {
    super('invalid_request', `${message}\nSee chat-gateway --help.`);
  }
}

export function parseArguments(args: string[]): Invocation {
  let parsed;
  try {
    parsed = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError(describeError(error));
  }
  const { values: flags, positionals } = parsed;
  const [name = 'run', ...operands] = positionals;
  if (!Object.hasOwn(COMMANDS, name)) throw new UsageError(`There is no command "${name}".`);
  const command = name as Command;
  if (!flags.help && !flags.version) checkUsage(command, operands, Object.keys(flags));
  const environment = flags.nats ? { ...process.env, NATS_HOST: flags.nats } : process.env;
  return { command, operands, flags, environment };
}

function checkUsage(command: Command, operands: string[], flags: string[]): void {
  const [least, most, heeded] = COMMANDS[command];
  if (operands.length < least) {
    throw new UsageError(
      `"${command}" needs more arguments. In a shell, put a channel in quotes: '#channel'.`,
    );
  }
  if (operands.length > most) throw new UsageError(`"${command}" was given too many arguments.`);
  const stray = flags.find((flag) => !heeded.includes(flag));
  if (stray) throw new UsageError(`--${stray} does not apply to "${command}".`);
}

export function parseAddress(text: string): Address {
  const [platform = '', instance = '', ...rest] = text.split('/');
  if (INSTANCE_NAME.test(platform) && INSTANCE_NAME.test(instance) && rest.length === 0)
    return { platform, instance };
  throw new UsageError(`"${text}" is not <platform>/<instance>, such as irc/libera.`);
}
