// `npm run bench -- [--rounds n] [--profile folder] [--list] [part...]`
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { giveUp } from '../scripts/programs.js';
import { spawnChild } from '../scripts/servers.js';
import { startRig } from './rig.js';

/** Each of these files may export `parts`: functions of `(rig, rounds)` by name, which print their figures. */
const FILES = /^(compare|platforms|growth|(irc|discord|slack)-.*|durable.*|catch-up.*)\.js$/;
/** As on the performance page. Any others follow. */
const FIRST = 'irc discord slack irc-joins irc-queries irc-long-run discord-size slack-size catch-up durable';
/** Its figures are among those of `irc`. */
const ONLY_BY_NAME = ['idle'];

const parts = {};
for (const file of readdirSync(new URL('.', import.meta.url)).filter((name) => FILES.test(name)))
  Object.assign(parts, (await import(`./${file}`)).parts);
const allNames = [...new Set([...FIRST.split(' '), ...Object.keys(parts)])];

const { values, positionals } = parseArgs({
  options: {
    rounds: { type: 'string', default: '5' },
    profile: { type: 'string' },
    list: { type: 'boolean' },
  },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
const known = `The parts are: ${allNames.join(', ')}.`;
if (!Number.isInteger(rounds) || rounds < 1) giveUp('--rounds must be a whole number, 1 or more.');
if (positionals.some((name) => !allNames.includes(name))) giveUp(known);
if (values.list) {
  console.log(known);
  process.exit(0);
}

async function runHere(name) {
  // A process that loses a message would be waited for without end.
  setTimeout(() => giveUp(`The part "${name}" is stuck.`), (rounds + 6) * 60_000);
  const rig = await startRig({ profileFolder: values.profile && resolve(values.profile) });
  console.log(`\n### \`${name}\``);
  await parts[name](rig, rounds);
  console.error(
    `(${name} took ${Math.round(process.uptime())} s, on Node ${process.version} and ${cpus().length} x ${cpus()[0].model})`,
  );
}

/** A process for each, so that one part's garbage or failure does not touch the next. */
async function runApart(names) {
  const options = ['--rounds', values.rounds, ...(values.profile ? ['--profile', values.profile] : [])];
  const failed = [];
  for (const name of names) {
    current = spawnChild(process.execPath, [fileURLToPath(import.meta.url), ...options, name], {
      stdio: 'inherit',
    });
    if ((await current.exited) !== 0) failed.push(name);
  }
  console.error(`(All took ${Math.round(process.uptime())} s.)`);
  if (failed.length > 0) giveUp(`These parts failed: ${failed.join(', ')}.`);
}

let current;
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    if (!current) process.exit(1);
    // It must end by itself, to end its servers.
    current.prependOnceListener('close', () => process.exit(1)).kill();
  });
}
if (positionals.length === 1) await runHere(positionals[0]);
else
  await runApart(
    positionals.length > 0 ? positionals : allNames.filter((name) => !ONLY_BY_NAME.includes(name)),
  );
process.exit(0);
