import { readdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ROOT } from '../../scripts/programs.js';
import { spawnChild } from '../../scripts/servers.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { folderForThisTest, forThisTest, ircConnection, watchBus } from '../support/stack.js';

/** What `npm start` runs, in a folder of its own, so that no config of the developer's is found. */
function start(env = {}, config) {
  const [cwd, temporary] = [folderForThisTest(), folderForThisTest()];
  if (config) writeFileSync(join(cwd, 'connectors.yaml'), JSON.stringify(config));
  const child = spawnChild(process.execPath, [join(ROOT, 'scripts/start.js')], {
    cwd,
    env: {
      PATH: process.env.PATH,
      TMPDIR: temporary,
      HTTP_API_HOST: '127.0.0.1',
      HTTP_API_PORT: '0',
      ...env,
    },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  onTestFinished(() => child.kill() && child.exited);
  const run = { child, output: '', leftovers: () => readdirSync(temporary) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (run.output += chunk));
  return run;
}

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy()))).on('error', () =>
      resolve(false),
    );
  });

describe('npm start', () => {
  it('with no config shows a real exchange, exits 0, and leaves nothing behind', async () => {
    const run = start();
    expect(await run.child.exited, run.output).toBe(0);
    expect(run.output).toMatch(
      /<you> !ping\n.*"text": "!ping".*<bot> pong\n<you> !users\n<bot> 2 here: bot, you \(admin\)\n/s,
    );
    expect(run.output).not.toContain('"level":"warn"');
    const ports = [...run.output.matchAll(/127\.0\.0\.1:(\d+)/g)].map(([, port]) => Number(port));
    expect(await Promise.all(ports.map(isListening))).toEqual([false, false]);
    expect(run.leftovers()).toEqual([]);
  });

  it('with a config and no NATS address starts a server, prints its address, and ends it', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const run = start({}, { connections: [ircConnection(irc)] });
    await expect.poll(() => run.output).toContain('Connected as bot');
    const [, address, port] = /NATS_HOST=(127\.0\.0\.1:(\d+))/.exec(run.output);
    const { send, nc } = await watchBus({ address });
    expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
    await nc.close();
    run.child.kill('SIGTERM');
    expect(await run.child.exited).toBe(0);
    expect(irc.lines.at(-1)).toMatch(/^QUIT/);
    await expect.poll(() => isListening(Number(port))).toBe(false);
  });

  it('in production takes a missing NATS address for an error', async () => {
    const run = start({ NODE_ENV: 'production' }, { connections: [ircConnection({ port: 1 })] });
    expect(await run.child.exited).toBe(1);
    expect(run.output).toContain('Set NATS_HOST or NATS_URL');
  });
});
