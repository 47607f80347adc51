// `npm start`: sets up what is missing, then runs the gateway, or a demo when there is no config.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ensureBuild, ensurePackages, ensurePrograms } from './prerequisites.js';
import { ROOT } from './programs.js';
import { spawnChild, startNats } from './servers.js';

const { env } = process;
const args = process.argv.slice(2);
const isProduction = env.NODE_ENV === 'production';
const given = (flag) => args.some((arg) => arg === flag || arg.startsWith(`${flag}=`));
const hasConfig = given('--config') || env.MODULE_CONFIG_PATH || existsSync(resolve('connectors.yaml'));
const hasNats = given('--nats') || env.NATS_HOST || env.NATS_URL;
const runsGateway = !given('--help') && !given('--version') && (args.length === 0 || args[0].startsWith('-'));

ensurePackages();
ensureBuild();

if (!hasConfig && !isProduction && args.length === 0) {
  ensurePrograms(['nats-server', 'ngircd']);
  const { runDemo } = await import('./demo.js');
  await runDemo();
  process.exit(0);
}

if (runsGateway && !hasNats && !isProduction) {
  ensurePrograms(['nats-server']);
  // The usual port if it is free, so that the address is the same from run to run.
  const nats = await startNats({ jetStream: true, port: 4222 }).catch(() => startNats({ jetStream: true }));
  env.NATS_HOST = nats.address;
  console.error(`Started a nats-server for this run. Give your modules NATS_HOST=${env.NATS_HOST}`);
}

// Ctrl-C reaches this process and npm, which passes it on again. The gateway must get it once: a second
// signal would make it exit without sending what is queued.
const gateway = spawnChild(process.execPath, [join(ROOT, 'dist/cli/main.js'), ...args], {
  stdio: 'inherit',
  detached: runsGateway,
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  let passedOnAt = -Infinity;
  process.on(signal, () => {
    if (performance.now() - passedOnAt < 200) return;
    passedOnAt = performance.now();
    // On a terminal, SIGHUP means that the terminal has closed.
    gateway.kill(signal === 'SIGHUP' && process.stdin.isTTY ? 'SIGTERM' : signal);
  });
}
const exit = await gateway.exited;
process.exit(typeof exit === 'number' ? exit : 1);
