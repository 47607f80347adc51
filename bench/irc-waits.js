// What people wait for on IRC. The gateway has its default config, and the server is a real InspIRCd with the flood
// limits that Debian ships. A large channel's members are on a scripted server that is linked to it. Each time is on
// the wall clock, and a query's is from a module's request to its reply.
import { setTimeout as sleep } from 'node:timers/promises';
import { Person } from '../scripts/irc-person.js';
import { crowdMember, startCrowdedInspircd } from '../test/support/irc-crowd.js';
import { startInspircd } from '../test/support/irc-servers.js';
import { until } from '../test/support/until.js';
import { median, printTable, quantile, timed } from './figures.js';

/** How long a module waits for a query. */
const PATIENCE_MS = 5000;
const LONG_RUN_SECONDS = 300;

function launch(rig, { limitedPort: port }, channels) {
  const states = [];
  const callback = (_, message) => states.push(message.json().action);
  rig.module.subscribe('control.connectors.irc.*', { callback });
  const irc = { host: '127.0.0.1', port };
  const gateway = rig.launch([{ name: 'c0', network: 'bench', irc, ident: { nick: 'bot' }, channels }]);
  return { ...gateway, states, connected: () => until('the joins', () => states.length > 0) };
}

async function ask({ module }, action, data) {
  const request = JSON.stringify({ action, data: { channel: '#lobby', ...data } });
  return (await module.request('control.chatConnectors.irc.c0', request, { timeout: PATIENCE_MS })).json();
}

/** Asks about another person each second, whether or not the last answer has come. A failure takes for ever. */
function checkEverySecond(rig, seconds, size) {
  const check = async (_, second) => {
    const index = (second * 50) % size;
    await sleep(second * 1000);
    const start = performance.now();
    const reply = await ask(rig, 'get-modes-for-user', { nick: crowdMember(index).nick }).catch(
      () => undefined,
    );
    if (!reply || reply.error) return Infinity;
    if (reply.isChannelAdmin !== (index % 100 === 0))
      throw new Error(`A wrong answer: ${JSON.stringify(reply)}`);
    return performance.now() - start;
  };
  return Promise.all(Array.from({ length: seconds }, check));
}

async function inCrowd(rig, size, measure) {
  const server = await startCrowdedInspircd(size, ['#lobby']);
  const gateway = launch(rig, server, ['#lobby']);
  await gateway.connected();
  const figures = await measure(gateway);
  await gateway.stop();
  await server.stop();
  return figures;
}

export const parts = {
  async 'irc-joins'(rig) {
    const channels = Array.from({ length: 100 }, (_, index) => `#c${index}`);
    const server = await startInspircd({ modules: ['monitor'] });
    const alice = await Person.connect(server.port, 'alice');
    await alice.command(`JOIN ${channels[0]},${channels.at(-1)}\r\nMONITOR + bot`);
    rig.module.subscribe('chat.message.incoming.>', {
      callback: () => rig.publish('irc', 'c0', channels[0]),
    });
    const gateway = launch(rig, server, channels);

    await alice.waitFor(/ 730 /);
    const registeredAt = performance.now();
    const secondsUntil = (event) => event.then(() => (performance.now() - registeredAt) / 1000);
    await alice.waitFor(/^:bot!\S+ JOIN/);
    alice.write(`PRIVMSG ${channels[0]} :!ping`);
    const firstReply = await secondsUntil(alice.waitFor(/^:bot!\S+ PRIVMSG/));
    const allJoined = await secondsUntil(gateway.connected());
    const joined = (await ask(rig, 'list-channels')).channels.length;
    if (joined !== channels.length) throw new Error(`The bot is in ${joined} channels.`);
    printTable('100 IRC channels: seconds from registration', [
      ['the first reply to a command', 'all joined'],
      [firstReply, allJoined],
    ]);
    alice.close();
    await gateway.stop();
    await server.stop();
  },

  async 'irc-queries'(rig) {
    const rows = [];
    for (const size of [500, 5000]) {
      const list = async () => {
        const { count } = await ask(rig, 'list-users-in-channel');
        if (count !== size + 1) throw new Error(`The list has ${count} people.`);
      };
      const measure = async () => {
        const checks = await checkEverySecond(rig, 9, size);
        return [String(size), median(checks), await timed(list), await timed(list)];
      };
      rows.push(await inCrowd(rig, size, measure));
    }
    printTable('Queries in one IRC channel: ms', [
      ['members', 'admin check, median of 9', 'first list', 'next list'],
      ...rows,
    ]);
  },

  async 'irc-long-run'(rig) {
    const row = await inCrowd(rig, 5000, async ({ states }) => {
      const times = await checkEverySecond(rig, LONG_RUN_SECONDS, 5000);
      const failures = times.filter((ms) => ms === Infinity).length;
      const disconnects = states.filter((state) => state === 'disconnect').length;
      return [times.length, failures, disconnects, median(times), quantile(times, 1)];
    });
    printTable('One admin check a second among 5,000 on IRC', [
      ['checks', 'failed', 'disconnects', 'median ms', 'slowest ms'],
      row,
    ]);
    if (row[1] + row[2] > 0) throw new Error('A check failed, or the server dropped the bot.');
  },
};
