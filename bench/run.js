// `npm run bench -- [--rounds n] [--profile folder] [--list] [part...]`
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { giveUp } from '../scripts/programs.js';
import { timed } from './figures.js';
import { startRig } from './rig.js';

/** Each of these files may export `parts`: functions of `(rig, rounds)` by name, which print their figures. */
const FILES = /^(compare|platforms|growth|(irc|discord|slack)-.*|durable.*|catch-up.*)\.js$/;

const parts = {};
for (const file of readdirSync(new URL('.', import.meta.url)).filter((name) => FILES.test(name)))
  Object.assign(parts, (await import(`./${file}`)).parts);

const { values, positionals } = parseArgs({
  options: {
    rounds: { type: 'string', default: '5' },
    profile: { type: 'string' },
    list: { type: 'boolean' },
  },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
const known = `The parts are: ${Object.keys(parts).join(', ')}.`;
if (!Number.isInteger(rounds) || rounds < 1) giveUp('--rounds must be a whole number, 1 or more.');
if (positionals.some((name) => !Object.hasOwn(parts, name))) giveUp(known);
if (values.list) {
  console.log(known);
  process.exit(0);
}
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(parts)) {
  // A process that loses a message would be waited for without end.
  const timer = setTimeout(() => giveUp(`The part "${name}" is stuck.`), (rounds + 10) * 60_000);
  const rig = await startRig({ profileFolder: values.profile && resolve(values.profile) });
  console.log(`\n### \`${name}\``);
  const ms = await timed(() => parts[name](rig, rounds));
  console.error(`(${name} took ${Math.round(ms / 1000)} s)`);
  await rig.stop();
  clearTimeout(timer);
}
process.exit(0);
