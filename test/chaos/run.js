// The fault run: `npm run chaos -- [--seed n] [--faults n] [--messages n] [--only a,b] [--no-durable] [--verbose]`
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import fc from 'fast-check';
import { until } from '../support/until.js';
import { startDeployment } from './deployment.js';
import { FAULTS } from './faults.js';
import { Traffic } from './traffic.js';

const { values: flags } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    faults: { type: 'string', default: '54' },
    messages: { type: 'string', default: '10000' },
    only: { type: 'string', default: Object.keys(FAULTS).join() },
    'no-durable': { type: 'boolean', default: false },
    verbose: { type: 'boolean', default: false },
  },
});
const kinds = flags.only.split(',');
if (kinds.some((kind) => !FAULTS[kind]))
  throw new Error(`The faults are: ${Object.keys(FAULTS).join(', ')}.`);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const dice = fc.sample(fc.noBias(fc.nat()), {
  seed: Number(flags.seed),
  numRuns: 10 * Number(flags.faults) + 100,
});
const random = (from, below) => from + (dice.pop() % (below - from));
const clock = () => `${(performance.now() / 1000).toFixed(1).padStart(6)} s`;

const deployment = await startDeployment({
  durable: !flags['no-durable'],
  onLog: (line) => flags.verbose && console.log(`${clock()}      ${line}`),
});
const traffic = new Traffic(deployment);
await traffic.connectPerson();
await traffic.connectModule(deployment.nodes[0]);
for (const replica of deployment.replicas) replica.start();

/** Faults come one at a time: a cluster of three is not meant to survive the loss of two. */
async function recovery() {
  const manager = await traffic.nats.jetstreamManager({ checkAPI: false, timeout: 1000 });
  const isReplicated = async (name) => {
    const { cluster } = await manager.streams.info(name).catch(() => ({}));
    return (
      cluster?.leader && cluster.replicas?.filter(({ current, offline }) => current && !offline).length === 2
    );
  };
  const streams = ['KV_chat-gateway', ...(flags['no-durable'] ? [] : ['chat-gateway-outbox-irc'])];
  const look = async () => {
    const roles = await Promise.all(deployment.replicas.map((replica) => replica.role()));
    const [holder, standby] = ['holder', 'standby'].map((role) => deployment.replicas[roles.indexOf(role)]);
    const isWhole = holder && standby && (await Promise.all(streams.map(isReplicated))).every(Boolean);
    return isWhole && (await traffic.probe(2000)) && { holder, standby };
  };
  return until('the deployment to recover', look, { patienceMs: 120_000, everyMs: 100 });
}

let roles = await recovery();
traffic.start();
const takeovers = {};
for (let number = 1, deck = []; number <= Number(flags.faults); number++) {
  if (deck.length === 0) deck = [...kinds];
  const [kind] = deck.splice(random(0, deck.length), 1);
  await sleep(random(200, 1200));
  console.log(`${clock()}  fault ${number}: ${kind}`);
  traffic.fault = number;
  const takeoverMs = await FAULTS[kind]({ ...deployment, ...roles, traffic, random });
  if (takeoverMs) (takeovers[kind] ??= []).push(takeoverMs);
  roles = await recovery();
}
await until('enough messages', () => traffic.outgoing.size >= Number(flags.messages), {
  patienceMs: 600_000,
});
traffic.stop();
await recovery();
// Chat that was held for NATS is published a few seconds after it returns.
const lastSaid = traffic.incoming.size;
await until('the last incoming message', () => traffic.incoming.hasSeen(lastSaid), {
  patienceMs: 5000,
}).catch(() => {});

const out = traffic.outgoing.summary();
const heard = traffic.incoming.summary();
const missedWhilePresent = heard.lost.filter(({ botPresent }) => botPresent).length;
console.log(`
Outgoing, over ${flags.faults} faults with seed ${flags.seed} and durable ${flags['no-durable'] ? 'off' : 'on'}
  sent                          ${out.sent}
  delivered once                ${out.once}
  repeated                      ${out.repeated}
  reported failed               ${out.reportedFailed}
  silently lost                 ${out.lost.length}
  out of order                  ${out.outOfOrder.length}
  repeated, and not in flight   ${out.strayRepeats.length}
Incoming, which is at most once
  said                          ${heard.sent}
  published once                ${heard.once}
  published twice               ${heard.repeated}
  out of order                  ${heard.outOfOrder.length}
  said with no bot present      ${heard.lost.length - missedWhilePresent}
  lost with a bot present       ${missedWhilePresent}`);
for (const [kind, times] of Object.entries(takeovers)) {
  console.log(
    `Slowest takeover after ${kind}: ${(Math.max(...times) / 1000).toFixed(1)} s, of ${times.length}`,
  );
}
const failures = {
  lost: out.lost.map(({ number, fault }) => `${number} (fault ${fault})`),
  'out of order': out.outOfOrder,
  'stray repeats': out.strayRepeats,
};
const found = Object.entries(failures).filter(([, list]) => list.length > 0);
for (const [name, list] of found) console.log(`First ${name}: ${list.slice(0, 10).join(', ')}`);
console.log(found.length === 0 ? 'PASSED' : 'FAILED');
process.exit(found.length === 0 ? 0 : 1);
