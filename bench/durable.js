// What a durable send costs beside a plain one. A module publishes 70-byte sends, with 500 on their way at a time, to
// unpaced IRC connections on a scripted server: in runs of 100 to one connection, or each to the next connection. The
// figure is the CPU time of the gateway and of nats-server (one node, with file storage) together, for each send. It
// is the median of three rounds of 20,000 sends, after three to warm up.
import { readdirSync, readFileSync } from 'node:fs';
import { until } from '../test/support/until.js';
import { median, printTable } from './figures.js';
import { ircConnections, pump } from './rig.js';

const SENDS = 20_000;
const WARM_UPS = 3;
const ROUNDS = 3;
const CASES = [
  { name: '1', count: 1, run: 100 },
  { name: '50, in runs of 100', count: 50, run: 100 },
  { name: '50, in turn', count: 50, run: 1 },
];

/** From Linux's scheduler, which counts each thread's time in nanoseconds. */
function cpuUsOf({ pid }) {
  const threads = readdirSync(`/proc/${pid}/task`);
  const nanoseconds = (thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'));
  return threads.reduce((sum, thread) => sum + nanoseconds(thread), 0) / 1000;
}

async function measure(rig, { count, run }, durable) {
  const joined = rig.joins.count + count;
  const gateway = rig.launch(ircConnections(count, rig.irc.port), { config: { bus: { durable } } });
  await rig.joins.reach(joined);
  const before = rig.lines.count;
  const sendAll = () =>
    pump(rig.lines, SENDS, (from, size) => {
      for (let index = from; index < from + size; index++)
        rig.publish('irc', `c${Math.floor(index / run) % count}`, '#lobby');
    });
  for (let round = 0; round < WARM_UPS; round++) await sendAll();
  const rounds = [];
  while (rounds.length < ROUNDS) {
    const serverBefore = cpuUsOf(rig.nats.child);
    const own = await gateway.cpuPer(SENDS, sendAll);
    rounds.push({ own, both: own + (cpuUsOf(rig.nats.child) - serverBefore) / SENDS });
  }
  await gateway.stop('SIGTERM');
  await until('the connections to close', () => rig.irc.clients.every(({ socket }) => socket.destroyed));
  if (rig.lines.count - before !== SENDS * (WARM_UPS + ROUNDS)) throw new Error('A send went out twice.');
  if (durable) {
    // A plain send must not pay for being stored.
    const { streams } = await rig.module.jetstreamManager();
    for (const name of ['chat-gateway-outbox-irc', 'KV_chat-gateway']) await streams.delete(name);
  }
  return { own: median(rounds.map(({ own }) => own)), both: median(rounds.map(({ both }) => both)) };
}

export const parts = {
  async durable(rig) {
    if (process.platform !== 'linux')
      return console.log("Skipped: the server's CPU time is read from /proc.");
    const rows = [];
    for (const each of CASES) {
      const plain = await measure(rig, each, false);
      const durable = await measure(rig, each, true);
      const shown = ({ own, both }) => `${both.toFixed(1)} (${own.toFixed(1)})`;
      rows.push([each.name, shown(plain), shown(durable), (durable.both / plain.both).toFixed(1)]);
    }
    printTable('CPU for each send in µs, of gateway and nats-server (of the gateway alone)', [
      ['connections', 'plain', 'durable', 'ratio'],
      ...rows,
    ]);
  },
};
