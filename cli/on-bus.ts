// The commands that talk to running gateways.
import type { ChatClient, Place } from '../shared/client/index.js';
import { type Command, type Invocation, parseAddress } from './arguments.js';
import { openBus } from './dial.js';
import { EXIT, printJson, printLine, printTable } from './output.js';
import { parseFormat, send } from './send.js';
import { status } from './status.js';
import { tail } from './tail.js';

type BusCommand = Exclude<Command, 'run' | 'check' | 'init' | 'web'>;

export async function onBus(command: BusCommand, invocation: Invocation): Promise<number> {
  const { operands, flags } = invocation;
  const [target, channel = '', ...words] = operands;
  const address = target === undefined ? undefined : parseAddress(target);
  const format = parseFormat(flags.format);
  const json = flags.json ?? false;
  const { nats, chat } = await openBus(invocation);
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
