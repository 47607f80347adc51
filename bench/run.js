// `npm run bench -- [--rounds n] [part...]`
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { startRig } from './rig.js';
import { compare } from './compare.js';
import { connections, members, memory, outbox } from './growth.js';
import { platforms } from './platforms.js';

const PARTS = { compare, platforms, connections, members, outbox, memory };

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '9' } },
  allowPositionals: true,
});
if (positionals.some((name) => !PARTS[name]))
  throw new Error(`The parts are: ${Object.keys(PARTS).join(', ')}.`);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`);
const rig = await startRig();
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  // A process that loses a message would be waited for without end.
  const timer = setTimeout(
    () => {
      throw new Error(`The part "${name}" is stuck.`);
    },
    Number(values.rounds) * 60_000 + 120_000,
  );
  await PARTS[name](rig, Number(values.rounds));
  clearTimeout(timer);
}
process.exit(0);
