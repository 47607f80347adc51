import { dirname } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createRig } from '../../../examples/connector/rig.js';
import { ROOT } from '../../../scripts/programs.js';
import { startNats } from '../../../scripts/servers.js';
import { forThisTest, startGateway } from '../../support/stack.js';
import { doctor, withPlugin, writeProject } from './run.js';

describe('a plugin with no checks of its own', () => {
  async function setUp(block) {
    const [nats, rig] = await Promise.all([startNats(), createRig()].map(forThisTest));
    const connection = { name: 'one', linechat: { ...rig.connection.linechat, ...block } };
    return {
      nats,
      rig,
      config: { plugins: [`${ROOT}examples/connector/index.js`], connections: [connection] },
    };
  }

  it('is logged in to when no gateway runs it', async () => {
    const [good, bad] = await Promise.all([setUp(), setUp({ token: 'not-the-token' })]);
    expect(await doctor(good.config, good)).toMatchObject({
      code: 0,
      results: { 'linechat/one login': 'ok' },
    });
    expect(await doctor(bad.config, bad)).toMatchObject({
      code: 1,
      problems: [{ check: 'login', detail: 'The token is wrong.' }],
    });
  });

  it('is left alone while a gateway runs it, or may do so', async () => {
    const { nats, rig, config } = await setUp();
    await startGateway(config, { nats, ownProcess: true });
    const args = ['--post', 'linechat/one', rig.channel];
    const [known, unknown] = await Promise.all([doctor(config, { nats }), doctor(config, { args })]);
    expect(known).toMatchObject({
      code: 0,
      results: { 'linechat/one gateway': 'ok', 'linechat/one login': 'skip' },
    });
    expect(unknown.results).toMatchObject({
      'linechat/one login': 'skip',
      [`linechat/one ${rig.channel} post`]: 'fail',
    });
    // This network forgets the first of two logins when the second leaves.
    expect([rig.isBotOnline(), rig.sightings()]).toEqual([true, []]);
  });
});

describe('a running gateway', () => {
  const CONNECTS =
    "async diagnose() {}, create: () => ({ botNick: 'bot', async send() {}, async close() {}, listChannels: () => [], async connect() { %s } })";

  it.each([
    ['cannot connect', 1, "throw new GatewayError('forbidden', 'No entry.');", 'fail', /No entry/],
    ['lacks a channel', 1, '', 'warn', /connected as bot, but is not in #a/],
    ['has a twin', 2, '', 'fail', /More than one gateway/],
  ])('that %s is reported', async (_, count, connect, result, detail) => {
    const [config, files] = withPlugin(CONNECTS.replace('%s', connect));
    config.connections[0].channels = ['#a'];
    const nats = await forThisTest(startNats());
    const folder = dirname(writeProject(config, files));
    for (let index = 0; index < count; index++)
      await (
        await startGateway(undefined, { nats, folder, ownProcess: true, ready: false })
      ).logged(/Connected|No entry/);
    const { problems } = await doctor(config, { nats, files });
    expect(problems).toMatchObject([{ check: 'gateway', result, detail: expect.stringMatching(detail) }]);
  });
});
