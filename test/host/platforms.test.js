import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ROOT } from '../../scripts/programs.js';
import { spawnChild, startNgircd } from '../../scripts/servers.js';
import { createDiscordRig } from '../discord/rig.js';
import { createIrcRig } from '../irc/rig.js';
import { BOT } from '../slack/fake/index.js';
import { createSlackRig } from '../slack/rig.js';
import { folderForThisTest, forThisTest, startStack } from '../support/stack.js';

async function startAll(options) {
  const rigs = await Promise.all(
    [createIrcRig(startNgircd), createDiscordRig(), createSlackRig()].map(forThisTest),
  );
  const connections = rigs.map((rig) => ({ name: `my-${rig.platform}`, ...rig.connection }));
  return { rigs, ...(await startStack({ connections }, options)) };
}

async function startExampleModule(nats) {
  const child = spawnChild(process.execPath, [join(ROOT, 'examples/ping-module.js')], {
    env: { NATS_HOST: nats.address },
  });
  onTestFinished(() => child.kill() && child.exited);
  await once(child.stdout, 'data');
}

async function expectAnswer(rig, command, answer) {
  const before = (await rig.sightings()).length;
  await rig.say(command);
  await expect.poll(async () => (await rig.sightings())[before]?.text).toMatch(answer);
}

describe('one process with IRC, Discord and Slack', () => {
  it('lets one module answer on all three', async () => {
    const { rigs, nats, request, logs } = await startAll({ ownProcess: true, env: { LOG_LEVEL: 'debug' } });
    await startExampleModule(nats);
    for (const rig of rigs) {
      await expectAnswer(rig, '!ping', /^pong$/);
      await expectAnswer(rig, '!users', new RegExp(`${rig.person}, .*${rig.admin} \\(admin\\)`));
      await expectAnswer(rig, '!admin', /^You are \W*no admin\W* here$/);
    }
    const stats = await request('stats.emit.request', '');
    expect(stats.module).toBe('chat-gateway');
    const { discord } = rigs[1].connection;
    const { slack } = rigs[2].connection;
    for (const token of [discord.token, slack.botToken, slack.appToken])
      expect(JSON.stringify([logs, stats])).not.toContain(token);
  });

  it.each([
    ['discord', ({ fake }) => fake.gateway.disconnect(4004)],
    ['slack', ({ fake }) => fake.workspace.announce({ type: 'tokens_revoked', tokens: { bot: [BOT.id] } })],
  ])('keeps the others working when the %s token is revoked', async (platform, revoke) => {
    const { rigs, nats, http, stop } = await startAll({ ownProcess: true });
    await startExampleModule(nats);
    revoke(rigs.find((rig) => rig.platform === platform));
    await expect
      .poll(async () => JSON.parse((await http('/readyz')).text).problems)
      .toEqual([expect.stringMatching(new RegExp(`^${platform}/my-${platform} is failed: .*token`, 'i'))]);
    for (const rig of rigs.filter((each) => each.platform !== platform))
      await expectAnswer(rig, '!ping', /^pong$/);
    expect(await stop()).toBe(0);
  });

  const SDKS = { irc: /irc-framework/, discord: /discord/, slack: /@slack/ };

  it.each(Object.keys(SDKS))('with only %s selected, loads no other SDK', async (platform) => {
    const folder = folderForThisTest();
    const [hook, list] = [join(folder, 'hook.cjs'), join(folder, 'loaded')];
    writeFileSync(
      hook,
      `process.on('exit', () => require('fs').writeFileSync(${JSON.stringify(list)}, Object.keys(require.cache).join('\\n')));`,
    );
    const { rigs, stop } = await startAll({
      ownProcess: true,
      nodeOptions: ['--require', hook],
      env: { GATEWAY_ONLY: `my-${platform}` },
    });
    for (const rig of rigs) expect(await rig.isBotOnline()).toBe(rig.platform === platform);
    await stop();
    const packages = readFileSync(list, 'utf8')
      .match(/node_modules\/[^/]+/g)
      .join();
    expect(Object.keys(SDKS).filter((name) => SDKS[name].test(packages))).toEqual([platform]);
  });

  it("has the capabilities in the protocol page's table", async () => {
    const { rigs, control } = await startAll();
    const page = readFileSync(join(ROOT, 'docs/protocol.md'), 'utf8')
      .split('## What each platform has')[1]
      .split('\n## ')[0];
    const rows = [...page.matchAll(/^\| (action|event) `(.+?)` +\|(.*)\|$/gm)].map(
      ([, kind, name, cells]) => ({ kind, name, cells: cells.split('|') }),
    );
    for (const [column, { platform }] of rigs.entries()) {
      const { actions, events } = await control('get-capabilities', {}, `${platform}.my-${platform}`);
      const documented = (kind) =>
        rows.filter((row) => row.kind === kind && row.cells[column].trim() === 'yes').map(({ name }) => name);
      expect([documented('action').sort(), documented('event').sort()], platform).toEqual([
        actions.sort(),
        events.sort(),
      ]);
    }
  });
});
