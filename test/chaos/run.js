// The fault run: `npm run chaos -- [--seed n] [--faults n] [--messages n] [--only a,b] [--no-durable] [--verbose]`
// With `--upgrade-from <checkout>`, the replicas start as that build, and each that is replaced comes back as this one.
import { parseArgs } from 'node:util';
import fc from 'fast-check';
import { until } from '../support/until.js';
import { startDeployment } from './deployment.js';
import { BUCKET, FAULTS, STREAM } from './faults.js';
import { Traffic } from './traffic.js';

const { values: flags } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    faults: { type: 'string', default: '52' },
    messages: { type: 'string', default: '10000' },
    only: { type: 'string', default: Object.keys(FAULTS).join() },
    'no-durable': { type: 'boolean', default: false },
    'upgrade-from': { type: 'string' },
    verbose: { type: 'boolean', default: false },
  },
});
// With no stream there is no leader to kill.
const kinds = flags.only
  .split(',')
  .filter((kind) => !flags['no-durable'] || kind !== 'kill-holder-and-leader');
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
await traffic.connectToNats();
for (const replica of deployment.replicas) replica.start(flags['upgrade-from']);

const { streams } = await traffic.admin.jetstreamManager({ checkAPI: false, timeout: 1000 });
const infoOf = (name) => streams.info(name).catch(() => undefined);
/** The nodes are named n0, n1 and n2. */
const leaderOf = (name) =>
  until('a leader', async () => deployment.nodes[(await infoOf(name))?.cluster?.leader?.slice(1)]);

/** Each fault waits for the end of the last: a cluster of three is not meant to survive the loss of two. */
async function recovery() {
  const isReplicated = async (name) => {
    const { cluster } = (await infoOf(name)) ?? {};
    return (
      cluster?.leader && cluster.replicas?.filter(({ current, offline }) => current && !offline).length === 2
    );
  };
  const names = flags['no-durable'] ? [BUCKET] : [BUCKET, STREAM];
  let awaited;
  const waitFor = (what) => {
    if (flags.verbose && what !== awaited) console.log(`${clock()}      Waiting for ${what}`);
    awaited = what;
  };
  const look = async () => {
    const roles = await Promise.all(deployment.replicas.map((replica) => replica.role()));
    const [holder, standby] = ['holder', 'standby'].map((role) => deployment.replicas[roles.indexOf(role)]);
    if (!holder || !standby) return waitFor('a holder and a standby');
    for (const name of names) if (!(await isReplicated(name))) return waitFor(`three copies of ${name}`);
    return (await traffic.probe(5000)) ? { holder, standby } : waitFor('sends to arrive within 5 s');
  };
  return until('the deployment to recover', look, { patienceMs: 300_000, everyMs: 200 });
}

let roles = await recovery();
traffic.start();
const takeovers = {};
for (let number = 1, deck = []; number <= Number(flags.faults); number++) {
  if (deck.length === 0) deck = [...kinds];
  const [kind] = deck.splice(random(0, deck.length), 1);
  await traffic.sendsMade(random(20, 100));
  console.log(`${clock()}  fault ${number}: ${kind}`);
  traffic.fault = number;
  const takeoverMs = await FAULTS[kind]({
    ...deployment,
    ...roles,
    traffic,
    random,
    streams,
    infoOf,
    leaderOf,
  });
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

// A standby may report a send that it alone heard only once the holder has passed it over.
await until('the last reports', () => traffic.outgoing.summary().lost.length === 0, {
  patienceMs: 5000,
  everyMs: 250,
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
  reported failed, yet sent     ${out.reportedYetSent}
  never left the module's node  ${out.neverLeft}
  reported with a wiped store   ${out.wiped}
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
