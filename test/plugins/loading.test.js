import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { createRig } from '../../examples/connector/rig.js';
import { cli } from '../cli/run.js';
import { projectWith } from '../client/project.js';
import { forThisTest, startStack } from '../support/stack.js';

const plugin = (platform, rest = '') => `import * as z from 'zod';
export default {
  platform: '${platform}',
  configSchema: z.object({ size: z.int().default(1), key: z.string().meta({ writeOnly: true }).optional() }),
  create() {},
  ${rest}
};`;

/** On the built command, since the test runner has its own way of loading modules. */
async function check(config, files) {
  const folder = projectWith({ 'connectors.yaml': stringify(config), ...files });
  return (await cli(['check', '--json', join(folder, 'connectors.yaml')])).json;
}

describe('a plugin', () => {
  it('loads by path or by package, from beside the config', async () => {
    const packaged = (name, manifest) => ({
      [`node_modules/${name}/package.json`]: JSON.stringify({ type: 'module', ...manifest }),
      [`node_modules/${name}/lib.js`]: plugin(name.split('/').at(-1)),
    });
    const { connections } = await check(
      {
        plugins: ['./my plugins/#1.js', 'two', '@scope/three'],
        connections: [
          { name: 'a', one: { size: '5', key: 'hidden' } },
          { name: 'b', two: null },
          { name: 'c', three: {} },
        ],
      },
      {
        'my plugins/#1.js': plugin('one', 'network: ({ size }) => `net${size}`'),
        ...packaged('two', { main: 'lib.js' }),
        ...packaged('@scope/three', {
          exports: { '.': { import: { types: './lib.d.ts', default: './lib.js' } } },
        }),
      },
    );
    expect(connections).toMatchObject([
      { network: 'net5', one: { size: 5, key: '********' } },
      { network: 'two', two: { size: 1 } },
      { network: 'three' },
    ]);
  });

  it('is explained when it is missing or malformed', async () => {
    const faults = [
      ['./gone.js', undefined, /there is no file .*gone\.js$/],
      ['gone', undefined, /no such package is installed/],
      ['./syntax.js', 'export default {', /Unexpected end of input$/],
      ['./throws.js', 'throw new Error("not today")', /not today$/],
      ['./needy.js', 'import "gone"', /Cannot find package 'gone'/],
      ['./named.js', 'export const platform = "x"', /default export must be an object$/],
      ['./capitals.js', plugin('My.Chat'), /lower-case letters and digits$/],
      ['./idle.js', plugin('idle', 'create: 1'), /no "create" function$/],
      ['./loose.js', plugin('loose', 'configSchema: {}'), /zod 4 object schema$/],
      ['./flat.js', plugin('flat', 'configSchema: z.string()'), /zod 4 object schema$/],
      ['./irc.js', plugin('irc'), /"irc" is already taken$/],
      ['./ident.js', plugin('ident'), /"ident" is already taken$/],
    ];
    const { error } = await check(
      { plugins: faults.map(([name]) => name), connections: [{ name: 'a', irc: { host: 'h' } }] },
      Object.fromEntries(faults.filter(([, text]) => text)),
    );
    const lines = error.split('\n');
    expect(lines).toEqual(faults.map(([, , reason]) => expect.stringMatching(reason)));
    expect(lines[0]).toContain('connectors.yaml:2: plugins[0]: cannot load the plugin "./gone.js"');
  });

  it('has its block checked, and its own throws and echoes contained', async () => {
    const schema = (field) =>
      `configSchema: z.object({ key: z.string().meta({ writeOnly: true }).${field} })`;
    const { error } = await check(
      {
        plugins: ['./one.js', './two.js', './three.js'],
        connections: [
          { name: 'a', one: { sise: 1 } },
          { name: 'b', two: { key: 'x' } },
          { name: 'c', three: { key: 'MARKER' } },
        ],
      },
      {
        'one.js': plugin('one', 'network() { throw new Error("no network") }'),
        'two.js': plugin('two', schema('transform(() => { throw new Error("no transform") })')),
        'three.js': plugin('three', schema('refine(() => false, { error: ({ input }) => `bad ${input}` })')),
      },
    );
    expect(error.split('\n')).toEqual(
      [/no network$/, /nearest known key is "size"$/, /no transform$/, /key: bad \*+$/].map((each) =>
        expect.stringMatching(each),
      ),
    );
  });
});

describe('the example connector in a built gateway', () => {
  it('takes its token from the environment, and stays down if it is wrong', async () => {
    const rig = await forThisTest(createRig());
    const { token, ...tokenless } = rig.connection.linechat;
    const connections = [
      { name: 'good', linechat: tokenless },
      { name: 'bad', linechat: { ...tokenless, token: 'not-it' } },
    ];
    const options = { ownProcess: true, ready: false, env: { LINECHAT_TOKEN: token } };
    const { chat, heard } = await startStack({ plugins: rig.plugins, connections }, options);
    await expect
      .poll(async () => (await chat.discover(100))[0]?.connections)
      .toMatchObject([{ state: 'connected' }, { state: 'failed', lastError: 'The token is wrong.' }]);
    rig.say('hello');
    await chat.reply(await heard('hello'), 'hello yourself');
    expect(rig.sightings()).toEqual([{ where: 'channel', text: 'hello yourself' }]);
  });
});
