// The built gateway runs from a bundle. These are the things that bundling could break.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../../scripts/programs.js';
import { cli } from '../cli/run.js';
import { projectWith } from '../client/project.js';
import { ircFile, writeConfig } from '../config/load.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startStack } from '../support/stack.js';

const read = (...path) => readFileSync(join(...path), 'utf8');

const LIST_SCRIPTS = `process.on('exit', () => {
  const session = new (require('node:inspector').Session)();
  const urls = [];
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
  session.post('Debugger.enable');
  require('node:fs').writeFileSync(__dirname + '/loaded', urls.join('\\n'));
});`;

const PLUGIN = `import * as z from 'zod';
import { GatewayError } from 'chat-gateway/connector';
export default {
  platform: 'toy',
  configSchema: z.object({ key: z.string().meta({ writeOnly: true }), size: z.int() }),
  create: ({ key, size }) => ({
    botNick: 'bot',
    async connect() {},
    async close() {},
    async send() { throw new GatewayError('forbidden', key + ' ' + (size + 1)); },
  }),
};`;

it('an IRC gateway loads a few files of ours, and nothing that it does not use', async () => {
  const folder = projectWith({ 'list.cjs': LIST_SCRIPTS });
  const irc = await forThisTest(startScriptedIrc());
  const nodeOptions = ['--require', join(folder, 'list.cjs')];
  const { stop, send, logs } = await startStack(
    { connections: [ircConnection(irc)] },
    { ownProcess: true, nodeOptions },
  );
  expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
  await stop();
  const urls = read(folder, 'loaded').split('\n');
  expect(urls.filter((url) => /node_modules\/(zod|prom-client|hono|markdown-it|undici)\//.test(url))).toEqual(
    [],
  );

  const ours = urls
    .filter((url) => url.startsWith(`file://${join(ROOT, 'dist')}/`))
    .map((url) => new URL(url));
  const sources = ours.map((url) => readFileSync(url, 'utf8')).join('\n');
  const folders = new Set([...sources.matchAll(/^\/\/ dist\/(\w+\/[\w-]+)\//gm)].map(([, name]) => name));
  expect(ours.length).toBeLessThan(50);
  expect([...folders]).toEqual(expect.arrayContaining(['gateway/outgoing', 'connectors/irc']));
  expect(
    [...folders, ...ours.map(String)].filter((name) => /(^|dist\/)web\/|doctor|failover/.test(name)),
  ).toEqual([]);
  expect(JSON.stringify(logs)).toContain(
    `chat-gateway ${JSON.parse(read(ROOT, 'package.json')).version} is starting`,
  );
});

it("a plugin's errors and its own copy of zod work as in the source", async () => {
  const folder = projectWith({ 'toy.js': PLUGIN });
  const config = {
    plugins: ['./toy.js'],
    connections: [{ name: 'test', toy: { key: 'hidden', size: '4' } }],
  };
  const { send } = await startStack(config, { ownProcess: true, folder });
  expect(await send('a', 'hi', { platform: 'toy' })).toMatchObject({
    code: 'forbidden',
    error: '******** 5',
  });
});

it('a bad config gets the same words from the bundle as from check', async () => {
  const file = writeConfig(
    ircFile({ irc: ['port: 99999'], rest: ['catchUp: { maxAgeSeconds: 0 }', 'network: ""'] }),
  );
  const [run, check] = await Promise.all([cli(['--config', file]), cli(['check', file])]);
  expect(run).toEqual(check);
  expect(run.stderr).toContain('65535');
});

it("each file that holds parts of zod has zod's licence", () => {
  const files = readdirSync(join(ROOT, 'dist/cli')).filter((name) => /^run.*\.js$/.test(name));
  const withZod = files
    .map((name) => read(ROOT, 'dist/cli', name))
    .filter((text) => /^\/\/ .*\/zod\//m.test(text));
  expect(withZod).not.toEqual([]);
  for (const text of withZod)
    expect(text.slice(0, 2000)).toContain(read(ROOT, 'node_modules/zod/LICENSE').trim());
});
