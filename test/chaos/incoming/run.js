// The fault run for incoming chat:
// `npm run chaos:incoming -- irc|discord|slack [--seed n] [--faults n] [--messages n] [--only a,b] [--no-catch-up] [--verbose]`
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import fc from 'fast-check';
import { until } from '../../support/until.js';
import { Account } from './account.js';
import { HOST_FAULTS, startDeployment } from './deployment.js';
import { PLATFORMS } from './platforms.js';

const SAY_EVERY_MS = 50;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: 'string', default: '1' },
    faults: { type: 'string', default: '55' },
    messages: { type: 'string', default: '5000' },
    only: { type: 'string' },
    'no-catch-up': { type: 'boolean', default: false },
    verbose: { type: 'boolean', default: false },
  },
});
const [name] = positionals;
if (!PLATFORMS[name]) throw new Error(`Name a platform: ${Object.keys(PLATFORMS).join(', ')}.`);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const dice = fc.sample(fc.noBias(fc.nat()), {
  seed: Number(flags.seed),
  numRuns: 10 * Number(flags.faults) + 100,
});
const random = (from, below) => from + (dice.pop() % (below - from));
const print = (line) => console.log(`${(performance.now() / 1000).toFixed(1).padStart(6)} s  ${line}`);

const platform = await PLATFORMS[name]();
const faults = { ...HOST_FAULTS, ...platform.faults };
const kinds = flags.only?.split(',') ?? Object.keys(faults);
if (kinds.some((kind) => !faults[kind]))
  throw new Error(`The faults are: ${Object.keys(faults).join(', ')}.`);
const deployment = await startDeployment(platform.connection, {
  catchUp: !flags['no-catch-up'],
  onLog: (line) => flags.verbose && print(`    ${line}`),
});

const account = new Account();
const listen = (subject, handle) =>
  deployment.module.subscribe(subject, { callback: (_, message) => handle(message.json()) });
listen('chat.message.incoming.>', (envelope) => account.see(envelope));
listen('chat.event.gap.>', (gap) => account.gaps.push(gap));
await deployment.module.flush();

/** Returns the message's number, unless nobody can talk right now. */
function say(channel) {
  const [number, time] = [account.size, Date.now()];
  if (!platform.say(channel, String(number))) return undefined;
  account.add(channel, time);
  return number;
}

/** Resolves once both replicas are ready, and chat flows in every channel. */
function recovery() {
  const look = async () => {
    if (!(await deployment.roles())) return undefined;
    const probes = platform.channels.map(say);
    const hasFlowed = () => probes.every((number) => account.hasReached(number));
    const flowed = await until('chat', hasFlowed, { patienceMs: 2000 }).catch(() => false);
    return flowed && deployment.roles();
  };
  const timer = setInterval(async () => print(`still recovering: ${await deployment.describe()}`), 20_000);
  return until('the deployment to recover', look, { patienceMs: 240_000, everyMs: 100 }).finally(() =>
    clearInterval(timer),
  );
}

for (const replica of deployment.replicas) replica.start();
let roles = await recovery();
const talking = setInterval(
  () => say(platform.channels[account.size % platform.channels.length]),
  SAY_EVERY_MS,
);
// The first place is stored a second after the first connect.
await sleep(1500);
for (let number = 1, deck = []; number <= Number(flags.faults); number++) {
  if (deck.length === 0) deck = [...kinds];
  const [kind] = deck.splice(random(0, deck.length), 1);
  await sleep(random(100, 700));
  print(`fault ${number}: ${kind}`);
  account.fault = number;
  await faults[kind]({ ...deployment, ...roles, random });
  roles = await recovery();
}
await until('enough messages', () => account.size >= Number(flags.messages), { patienceMs: 600_000 });
clearInterval(talking);
await recovery();
// A gap is reported up to a second after its message was given up.
await sleep(1500);

const { said, published, late, inGap, problems, passed } = account.summary();
const rows = {
  said,
  published: `${published} (${((100 * published) / said).toFixed(2)}%)`,
  'of those, late': late,
  'missing, in a gap': inGap.length,
  ...Object.fromEntries(Object.entries(problems).map(([what, list]) => [what, list.length])),
};
const catchUp = flags['no-catch-up'] ? 'off' : 'on';
console.log(
  `\nIncoming on ${name}, over ${flags.faults} faults with seed ${flags.seed} and catchUp ${catchUp}`,
);
for (const [what, count] of Object.entries(rows)) console.log(`  ${what.padEnd(22)}${count}`);
for (const reason of new Set(account.gaps.map((gap) => gap.reason)))
  console.log(
    `  ${`gaps, ${reason}`.padEnd(22)}${account.gaps.filter((gap) => gap.reason === reason).length}`,
  );
for (const [what, list] of Object.entries({ ...problems, 'missing, in a gap': inGap })) {
  const first = list
    .slice(0, 12)
    .map(({ number, channel, fault }) => `${number} (${channel}, fault ${fault})`);
  if (first.length > 0) console.log(`First ${what}: ${first.join(', ')}`);
}
console.log(passed ? 'PASSED' : 'FAILED');
process.exit(passed ? 0 : 1);
