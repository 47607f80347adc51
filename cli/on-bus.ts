// The commands that talk to running gateways.
import { connect, type NatsConnection } from 'nats';
import { readBusAddress } from '../gateway/bus/address.js';
import { loadConfig } from '../gateway/config/load.js';
import { MAX_TEXT_BYTES } from '../gateway/limits.js';
import { readConfigSource } from '../gateway/settings.js';
import { ChatClient, type Place } from '../shared/client/index.js';
import { describeError, GatewayError } from '../shared/errors.js';
import { type Command, type Invocation, parseAddress, UsageError } from './arguments.js';
import { EXIT, printJson, printLine, printTable } from './output.js';
import { status } from './status.js';
import { tail } from './tail.js';

type BusCommand = Exclude<Command, 'run' | 'check' | 'init'>;

export async function onBus(command: BusCommand, invocation: Invocation): Promise<number> {
  const { operands, flags } = invocation;
  const [target, channel = '', ...words] = operands;
  const address = target === undefined ? undefined : parseAddress(target);
  const json = flags.json ?? false;
  const nats = await dialOnce(invocation);
  const chat = new ChatClient(nats);
  try {
    if (command === 'tail') return await tail(nats, chat, address, json);
    if (!address) return await status(chat, json);
    const place = { ...address, channel };
    if (command === 'users') await users(chat, place, json);
    else if (command === 'modes') await modes(chat, place, words.join(), json);
    else await send(chat, place, words, invocation);
    return EXIT.ok;
  } finally {
    await nats.close();
  }
}

async function dialOnce({ environment, flags }: Invocation): Promise<NatsConnection> {
  // Only `bus.tls` is wanted from the config, and these commands work without one.
  const config = await loadConfig({ ...readConfigSource(environment, flags), only: [] }).catch(
    () => undefined,
  );
  const { options } = readBusAddress(environment, config?.bus.tls);
  try {
    return await connect({ ...options, name: 'chat-gateway-cli', timeout: 3000, maxReconnectAttempts: -1 });
  } catch (error) {
    throw new GatewayError(
      'not_connected',
      `Cannot reach NATS at ${options.servers.join()}: ${describeError(error)}`,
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

async function send(chat: ChatClient, place: Place, words: string[], { flags }: Invocation): Promise<void> {
  const format = (['plain', 'markdown', 'native'] as const).find(
    (each) => each === (flags.format ?? 'plain'),
  );
  if (!format) throw new UsageError('--format must be plain, markdown or native.');
  // A send to a connection that nobody runs would only time out, and a query fails at once.
  await chat.act(place, 'get-capabilities', {});
  const sent = await chat.send(place, words.length > 0 ? words.join(' ') : await readInput(), { format });
  if (flags.json) printJson({ ok: true, ...sent });
  else
    printLine(
      `Sent to ${place.channel}${sent.messageIds.length > 0 ? ` as ${sent.messageIds.join(', ')}` : ''}.`,
    );
}

async function readInput(): Promise<string> {
  let text = '';
  for await (const chunk of process.stdin.setEncoding('utf8')) {
    text += chunk as string;
    if (text.length > MAX_TEXT_BYTES + 2)
      throw new GatewayError('too_large', `The text is over ${MAX_TEXT_BYTES} bytes.`);
  }
  return text.replace(/\r?\n$/, '');
}
