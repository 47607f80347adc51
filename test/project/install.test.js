import { execFile } from 'node:child_process';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { ROOT } from '../../scripts/programs.js';
import { makeFolder, removeFolder, spawnChild, startNats, startNgircd } from '../../scripts/servers.js';
import { folderForThisTest, forThisTest, ircConnection, personIn } from '../support/stack.js';
import { expectWorkingConsole } from '../web/installed.js';
import { startLocalRegistry } from './local-registry.js';

const MODULE = `
import { ChatClient, type Envelope, GatewayError } from 'chat-gateway/client';
import type { ConnectorDefinition } from 'chat-gateway/connector';
import type { Rig } from 'chat-gateway/conformance';
import { connect } from 'nats';

export type Others = [ConnectorDefinition, Rig, GatewayError['code']];
const nats = await connect({ servers: process.argv[2] });
const chat = new ChatClient(nats);
chat.onMessage(async (message: Envelope) => {
  const { isChannelAdmin } = await chat.getModes(message, message.nick);
  await chat.reply(message, \`pong, admin \${isChannelAdmin}\`);
});
// @ts-expect-error The types are real: a kick needs a nick.
export const wrong = () => chat.act({ platform: 'irc', instance: 'a' }, 'kick', { channel: '#a' });
await nats.flush();
console.log('ready');
`;

let registry, home, source;

async function run(cwd, command, ...args) {
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    npm_config_registry: registry.url,
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
  };
  const failed = (error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`));
  return (await promisify(execFile)(command, args, { cwd, env }).catch(failed)).stdout;
}

// A repository of the files as they are now, committed or not.
beforeAll(async () => {
  registry = await startLocalRegistry();
  home = makeFolder();
  source = join(home, 'source');
  const skipped = ['node_modules', '.programs', '.git', 'connectors.yaml'].map((name) => join(ROOT, name));
  cpSync(ROOT, source, { recursive: true, filter: (path) => !skipped.includes(path) });
  // Our registry packs the packages anew, which changes their hashes.
  const lock = join(source, 'package-lock.json');
  writeFileSync(
    lock,
    JSON.stringify(
      JSON.parse(readFileSync(lock, 'utf8'), (key, value) =>
        ['integrity', 'resolved'].includes(key) ? undefined : value,
      ),
    ),
  );
  await run(source, 'git', 'init');
  await run(source, 'git', 'add', '.');
  await run(source, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '-m', 'test');
});

afterAll(() => {
  registry.stop();
  removeFolder(home);
});

async function expectWorkingInstall(specifier) {
  const project = folderForThisTest();
  writeFileSync(join(project, 'package.json'), '{"type":"module"}');
  await run(project, 'npm', 'install', specifier, '@types/node@20');
  expect(existsSync(join(project, 'node_modules/vitest'))).toBe(false);
  writeFileSync(join(project, 'module.ts'), MODULE);
  const strict = '--strict --module nodenext --target es2022 --types node --skipLibCheck false'.split(' ');
  await run(project, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'), ...strict, 'module.ts');

  const [nats, irc] = await Promise.all([startNats(), startNgircd()].map(forThisTest));
  const alice = await personIn(irc, 'alice', '#lobby');
  writeFileSync(join(project, 'connectors.yaml'), JSON.stringify({ connections: [ircConnection(irc)] }));
  const env = {
    PATH: process.env.PATH,
    NATS_HOST: nats.address,
    HTTP_API_HOST: '127.0.0.1',
    HTTP_API_PORT: '0',
  };
  const gateway = spawnChild(join(project, 'node_modules/.bin/chat-gateway'), [], {
    cwd: project,
    env,
    stdio: 'ignore',
  });
  const module = spawnChild(process.execPath, ['module.js', nats.address], { cwd: project });
  onTestFinished(() => Promise.all([gateway, module].map((child) => child.kill() && child.exited)));
  await Promise.all([
    new Promise((resolve) => module.stdout.once('data', resolve)),
    alice.waitFor(/^:bot!\S+ JOIN/),
  ]);
  await alice.say('#lobby', '!ping');
  await expect.poll(() => alice.heard).toMatchObject([{ nick: 'bot', text: 'pong, admin true' }]);
  await expectWorkingConsole(join(project, 'node_modules/.bin/chat-gateway'), nats);
}

describe('outside the checkout', { timeout: 300_000 }, () => {
  it('the packed tarball holds only what users need, and gives a working gateway and a typed client', async () => {
    const [{ filename, files }] = JSON.parse(
      await run(source, 'npm', 'pack', '--json', `--pack-destination=${home}`),
    );
    const needed =
      /^(dist\/.*\.(js|d\.ts)|dist\/web\/console\/[\w-]+\.(html|css|svg)|monitoring\/.*|schemas\/.*\.json|package\.json|README\.md|connectors\.example\.yaml|examples\/slack-app-manifest\.json)$/;
    expect(files.map(({ path }) => path).filter((path) => !needed.test(path))).toEqual([]);
    await expectWorkingInstall(join(home, filename));
  });

  it('a git URL, which has to be built, gives the same', () =>
    expectWorkingInstall(`git+${pathToFileURL(source)}`));
});
