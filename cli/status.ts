import type { ChatClient } from '../shared/client/index.js';
import { nameOf } from '../shared/client/requests.js';
import { GatewayError } from '../shared/errors.js';
import { EXIT, printJson, printLine, printTable } from './output.js';

/** Nothing says how many gateways there are, and a busy one must not be taken for absent. */
export const STATUS_WAIT_MS = 1000;

export async function status(chat: ChatClient, json: boolean): Promise<number> {
  const gateways = await chat.discover(STATUS_WAIT_MS);
  if (gateways.length === 0) throw new GatewayError('not_connected', 'NATS is up, but no gateway answered.');
  const all = gateways
    .flatMap(({ connections, host, id }) =>
      connections.map((each) => ({ ...each, gateway: `${host}/${id.slice(0, 8)}` })),
    )
    .sort((a, b) => nameOf(a).localeCompare(nameOf(b)) || a.state.localeCompare(b.state));
  const live = all.filter(({ state }) => state !== 'standby' && state !== 'stopped').map(nameOf);
  const duplicates = [...new Set(live.filter((name, index) => live.indexOf(name) !== index))];
  const connected = new Set(all.filter(({ state }) => state === 'connected').map(nameOf));
  const ok = duplicates.length === 0 && all.every((each) => connected.has(nameOf(each)));

  if (json) printJson({ ok, gateways, duplicates });
  else {
    printTable(
      ['CONNECTION', 'GATEWAY', 'STATE', 'NICK', 'CHANNELS', 'QUEUE', 'LAST ERROR'],
      all.map((each) => [
        nameOf(each),
        each.gateway,
        each.state,
        each.nick,
        each.channels,
        each.queue,
        each.lastError ?? '',
      ]),
    );
    for (const { host, connections } of gateways)
      if (connections.length === 0) printLine(`${host} runs no connection.`);
    for (const { missingChannels = [], ...each } of all)
      if (missingChannels.length > 0) printLine(`${nameOf(each)} is not in ${missingChannels.join(', ')}.`);
    for (const name of duplicates) {
      printLine(`Duplicate: more than one gateway runs ${name}, so each message is handled more than once.`);
    }
  }
  return ok ? EXIT.ok : EXIT.failed;
}
