// The commands that talk to running gateways.
import { existsSync } from 'node:fs';
import { connect, type NatsConnection } from 'nats';
import { readBusAddress } from '../gateway/bus/address.js';
import { loadConfig } from '../gateway/config/load.js';
import { readConfigSource } from '../gateway/config/settings.js';
import { ChatClient, type Place } from '../shared/client/index.js';
import { describeError, GatewayError } from '../shared/errors.js';
import { type Command, type Invocation, parseAddress, UsageError } from './arguments.js';
import { EXIT, printError, printJson, printLine, printTable } from './output.js';
import { parseFormat, send } from './send.js';
import { status } from './status.js';
import { tail } from './tail.js';

type BusCommand = Exclude<Command, 'run' | 'check' | 'init'>;

export async function onBus(command: BusCommand, invocation: Invocation): Promise<number> {
  const { operands, flags } = invocation;
  const [target, channel = '', ...words] = operands;
  const address = target === undefined ? undefined : parseAddress(target);
  const format = parseFormat(flags.format);
  const json = flags.json ?? false;
  const nats = await dialOnce(invocation);
  const chat = new ChatClient(nats, { onError: (error) => printError(describeError(error)) });
  try {
    if (command === 'tail') return await tail(nats, chat, address, json);
    if (!address) return await status(chat, json);
    const place = { ...address, channel };
    if (command === 'users') await users(chat, place, json);
    else if (command === 'modes') await modes(chat, place, words.join(), json);
    else await send(chat, place, words, format, json);
    return EXIT.ok;
  } finally {
    await nats.close();
  }
}

async function dialOnce({ environment, flags }: Invocation): Promise<NatsConnection> {
  // Only `bus.tls` is wanted from the config, and these commands work without one, or with a broken one.
  const source = { ...readConfigSource(environment, flags), only: [] };
  let hint = '';
  const config = await loadConfig(source).catch((error: unknown) => {
    if (flags.config ?? existsSync(source.file)) hint = `\nNo bus.tls was taken from ${describeError(error)}`;
  });
  let options;
  try {
    ({ options } = readBusAddress(environment, config?.bus.tls));
  } catch (error) {
    throw new UsageError(describeError(error));
  }
  try {
    return await connect({ ...options, name: 'chat-gateway-cli', timeout: 3000, maxReconnectAttempts: -1 });
  } catch (error) {
    const reason = describeError(error).replace(/^[A-Z_]+$/, (code) =>
      code.toLowerCase().replaceAll('_', ' '),
    );
    throw new GatewayError(
      'not_connected',
      `Cannot reach NATS at ${options.servers.join()}: ${reason}${hint}`,
    );
  }
}

async function users(chat: ChatClient, place: Place, json: boolean): Promise<void> {
  const list = await chat.listUsers(place);
  if (json) printJson({ channel: place.channel, users: list, count: list.length });
  else {
    printTable(
      ['NICK', 'IDENT', 'HOST', 'MODES', 'ADMIN'],
      list.map((user) => [
        user.nick,
        user.ident,
        user.hostname,
        user.modes.join(''),
        user.isChannelAdmin ? 'yes' : '',
      ]),
    );
  }
}

async function modes(chat: ChatClient, place: Place, nick: string, json: boolean): Promise<void> {
  const reply = await chat.getModes(place, nick);
  const letters = reply.modes.length > 0 ? `+${reply.modes.join('')}` : 'no modes';
  if (json) printJson(reply);
  else if (reply.warning) printLine(`${nick} is not in ${place.channel}`);
  else
    printLine(
      `${nick} in ${place.channel}: ${letters}, ${reply.isChannelAdmin ? '' : 'not '}a channel admin`,
    );
}
