// The commands that talk to running gateways.
import { type Command, type Invocation, parseAddress } from './arguments.js';
import { openBus } from './dial.js';
import { modes, users } from './members.js';
import { EXIT } from './output.js';
import { readSendOptions } from './send-options.js';
import { send } from './send.js';
import { status } from './status.js';
import { tail } from './tail.js';

type BusCommand = Exclude<Command, 'run' | 'check' | 'init' | 'doctor' | 'web'>;

export async function onBus(command: BusCommand, invocation: Invocation): Promise<number> {
  const { operands, flags } = invocation;
  const [target, channel = '', ...words] = operands;
  const address = target === undefined ? undefined : parseAddress(target);
  const options = readSendOptions(flags, words);
  const json = flags.json ?? false;
  const { nats, chat } = await openBus(invocation);
  try {
    if (command === 'tail') return await tail(nats, chat, address, json);
    if (!address) return await status(chat, json);
    const place = { ...address, channel };
    if (command === 'users') await users(chat, place, json);
    else if (command === 'modes') await modes(chat, place, words.join(), json);
    else await send(chat, place, words, options, flags);
    return EXIT.ok;
  } finally {
    await nats.close();
  }
}
