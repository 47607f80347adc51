import { once } from 'node:events';
import { Events, type NatsConnection } from 'nats';
import type {
  Address,
  ChatClient,
  ChatEvent,
  DeliveryFailure,
  Envelope,
  Gap,
} from '../shared/client/index.js';
import { GatewayError } from '../shared/errors.js';
import { EXIT, printError, printJson, printLine } from './output.js';

/** Prints what happens until it is interrupted. */
export async function tail(
  nats: NatsConnection,
  chat: ChatClient,
  address: Address | undefined,
  json: boolean,
): Promise<number> {
  const show = (
    payload: Envelope | ChatEvent | Gap | DeliveryFailure,
    channel: string,
    text: string,
  ): void => {
    if (json) printJson(payload);
    else printLine(`${timeOf(payload.timestamp)} ${payload.platform}/${payload.instance} ${channel} ${text}`);
  };
  const interrupted = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  chat.onMessage((message) => {
    const { nick, action, plainText, text, attachments = [], late, interaction } = message;
    const words = [
      action ? `* ${nick}` : `<${nick}>`,
      plainText ?? text,
      ...attachments.map(({ name }) => `[${name}]`),
      ...(interaction ? [interaction.kind === 'button' ? '(clicked)' : '(slash command)'] : []),
      ...(late ? ['(late)'] : []),
    ];
    show(message, message.channelName || message.channel, words.join(' '));
  }, address);
  chat.onEvent((event) => show(event, event.channelName, `-- ${event.nick} ${describe(event)}`), address);
  chat.onGap((gap) => {
    const span = `from ${timeOf(gap.from)} to ${timeOf(gap.to)}`;
    show(gap, gap.channel ?? '*', `!! gap: chat ${span} may be missing (${gap.reason})`);
  }, address);
  chat.onFailure(
    (failure) => show(failure, failure.channel ?? '-', `!! ${failure.code}: ${failure.error}`),
    address,
  );

  await nats.flush();
  if (address) {
    await chat.act(address, 'get-capabilities', {}).catch((error: unknown) => {
      if (error instanceof GatewayError) printError(`${error.message} Waiting for it.`);
    });
  }
  printError('Listening. Press Ctrl-C to stop.');
  void reportOutages(nats);
  // NATS gives up by itself when the server has stopped accepting our login.
  await Promise.race([interrupted, nats.closed()]);
  if (nats.isClosed()) throw new GatewayError('not_connected', 'NATS has closed the connection.');
  return EXIT.ok;
}

function timeOf(timestamp: string): string {
  return new Date(timestamp).toTimeString().slice(0, 8);
}

async function reportOutages(nats: NatsConnection): Promise<void> {
  for await (const { type } of nats.status()) {
    if (type === Events.Disconnect) printError('Lost NATS. Nothing is shown until it returns.');
    if (type === Events.Reconnect) printError('NATS is back.');
  }
}

function describe(event: ChatEvent): string {
  switch (event.kind) {
    case 'join':
      return 'joined';
    case 'part':
    case 'quit':
      return `${event.kind === 'part' ? 'left' : 'quit'}${event.reason && ` (${event.reason})`}`;
    case 'kick':
      return `kicked ${event.target}${event.reason && ` (${event.reason})`}`;
    case 'nick':
      return `is now ${event.newNick}`;
    case 'mode':
      return `set ${event.changes.map(({ added, mode, target = '' }) => `${added ? '+' : '-'}${mode} ${target}`.trim()).join(', ')}`;
    case 'topic':
      return `set the topic: ${event.topic}`;
    case 'notice':
      return `sent a notice: ${event.text}`;
    case 'edit':
      return `edited ${event.messageId}: ${event.text}`;
    case 'delete':
      return `had ${event.messageId} deleted`;
    case 'reaction':
      return `${event.added ? 'added' : 'removed'} ${event.emoji} on ${event.messageId}`;
  }
}
