import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { neededPermissions } from '../../gateway/bus/permissions.ts';
import { startNats } from '../../scripts/servers.js';
import { FileStore } from '../../shared/file-store.ts';
import { createDiscordRig } from '../discord/rig.js';
import { publisher } from '../durable/stack.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, watchBus } from '../support/stack.js';

const LOGIN = { NATS_USER: 'gateway', NATS_PASSWORD: 'sesame-sesame' };
const subjects = (permissions) => permissions.map(({ subject }) => subject);

/** Whoever gives no login may do anything. */
const usersWith = (permissions) => `no_auth_user: module
authorization { users: [
  { user: module, password: p }
  { user: gateway, password: ${LOGIN.NATS_PASSWORD}, permissions: ${JSON.stringify(permissions)} }
] }`;

async function startWith(permissions, config, options) {
  const nats = await forThisTest(startNats({ jetStream: true, config: usersWith(permissions) }));
  const bus = await watchBus(nats);
  const published = new Set();
  bus.nc.subscribe('>', { callback: (_, { subject }) => published.add(subject) });
  await bus.nc.flush();
  const start = (next = config) => startGateway(next, { nats, env: LOGIN, ...options });
  const allow = (next) => {
    const file = readFileSync(nats.args[1], 'utf8');
    nats.write(
      'nats.conf',
      file.replace(usersWith(permissions), () => usersWith(next)),
    );
    nats.child.kill('SIGHUP');
  };
  return { ...bus, ...(await start()), published, start, allow };
}

function exactly(config, options) {
  const { publish, subscribe } = neededPermissions(
    { bus: {}, ...config, connections: config.needs },
    options,
  );
  return { publish: subjects(publish), subscribe: subjects(subscribe) };
}

function unused(allowed, published) {
  const toPattern = (subject) =>
    new RegExp(`^${subject.replace(/[$.]/g, '\\$&').replaceAll('*', '[^.]+').replace('>', '.+')}$`);
  return allowed.filter((subject) => ![...published].some((each) => toPattern(subject).test(each)));
}

const refusalsIn = (logs) =>
  logs.map(({ message }) => message).filter((text) => /refuse|Cannot serve/.test(text));

describe('with the least permissions', () => {
  it.each([
    [{}],
    [{ failover: true }],
    [{ durable: true }],
    [{ durableIncoming: true }],
    [{ durable: true, failover: true, durableIncoming: true, inboxPrefix: 'gateway.inbox' }],
  ])('a gateway with the bus %j does all its work, and uses each of them', async (bus) => {
    const irc = await forThisTest(startScriptedIrc());
    const permissions = exactly({ bus, needs: [{ platform: 'irc' }] });
    const stack = await startWith(permissions, { bus, connections: [ircConnection(irc, { catchUp: true })] });
    const { send, heard, control, chat, request, nc, failures, published } = stack;
    irc.send(':alice!a@a.test PRIVMSG #lobby :hello');
    irc.send(':alice!a@a.test PART #lobby');
    await heard('hello');
    expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
    expect(await send('#lobby', '')).toMatchObject({ ok: false });
    expect(await control('list-channels')).toHaveProperty('channels');
    await expect.poll(() => chat.discover(200)).toHaveLength(1);
    for (const subject of ['stats.uptime', 'stats.emit.request', '$SRV.PING']) await request(subject, '{}');
    await stack.stop();

    // A backlog of this size makes the server ask whether we keep up, and a longer age changes the incoming stream.
    const backlog = bus.durable ? 8 : 0;
    for (let count = 0; count < backlog; count++) publisher(nc)('x'.repeat(900_000), { trace: 'big' });
    const connections = [ircConnection(irc, { catchUp: { maxAgeSeconds: 3600 } })];
    const second = await stack.start({ bus, connections });
    await expect.poll(() => failures).toHaveLength(1 + backlog);
    await second.stop();
    expect(refusalsIn([...stack.logs, ...second.logs])).toEqual([]);
    // The server shows nobody the answers to its flow control.
    await expect
      .poll(() => unused(permissions.publish, published).filter((each) => !each.startsWith('$JS.FC')))
      .toEqual([]);
  });

  it('slash commands and large files work', async () => {
    const rig = await forThisTest(createDiscordRig());
    const commands = { native: true, commonPrefixRegex: '^!' };
    const permissions = exactly({ needs: [{ platform: 'discord', commands }] }, { largeFiles: true });
    const connections = [{ name: 'test', ...rig.connection, commands }];
    const { nc, send, control, logs, published, heard } = await startWith(permissions, { connections });
    const data = randomBytes(2 * 1024 * 1024);
    await rig.sayWithFile('look', { name: 'a.bin', contentType: 'application/octet-stream', data });
    const { channel, messageId } = await heard('look');
    const { object } = await control('get-attachment', { channel, messageId, index: 0 }, 'discord.test');
    expect(await new FileStore(nc).size(object)).toBe(data.length);
    const files = [{ name: 'a.bin', object }];
    expect((await send(channel, 'back', { platform: 'discord', files })).error).toBeUndefined();
    await expect.poll(() => [...published]).toContain('help.updateRequest');
    expect(refusalsIn(logs)).toEqual([]);
  });

  it.each([
    ['always', {}],
    ['bus.durable', { bus: { durable: true } }],
    ['bus.failover', { bus: { failover: true } }],
    ['bus.durableIncoming', { bus: { durableIncoming: true } }],
    ['commands.native', { commands: { native: true } }],
    ['large files', { largeFiles: true }],
  ])('the operations page lists exactly those for %s', (mode, { bus = {}, commands, largeFiles }) => {
    const page = readFileSync(new URL('../../docs/operations.md', import.meta.url), 'utf8');
    const listed = [...page.matchAll(/^# (.*)\n((?:(?:publish|subscribe) .*\n)+)/gm)]
      .filter(([, modes]) => modes === 'always' || modes.split(/, | or /).includes(mode))
      .flatMap(([, , lines]) => lines.trim().replace(/ +/g, ' ').split('\n'));
    const needs = exactly({ bus, needs: [{ platform: '<platform>', commands }] }, { largeFiles });
    const needed = Object.entries(needs).flatMap(([verb, all]) => all.map((subject) => `${verb} ${subject}`));
    expect(listed.sort()).toEqual(needed.sort());
  });
});

describe('what NATS denies shows in /readyz, and heals once it is allowed', () => {
  it('incoming chat, which counts as dropped', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const { http, metric, logged, allow, ready, messages } = await startWith(
      { publish: { deny: 'chat.message.incoming.>' } },
      { connections: [ircConnection(irc)] },
    );
    const say = () => irc.send(':alice!a@a.test PRIVMSG #lobby :hello');
    say();
    await logged(/NATS refused a publish/);
    expect((await http('/readyz')).text).toContain('NATS refuses a publish to chat.message.incoming.>');
    expect(await metric('messages_dropped_total', { reason: 'forbidden' })).toBe(1);
    expect(await metric('messages_total', { direction: 'incoming', result: 'success' })).toBe(0);
    allow({});
    await expect.poll(() => (say(), messages.length), { interval: 200 }).toBeGreaterThan(0);
    await ready();
  });

  it.each([
    [{ subscribe: { deny: '_INBOX.>' } }, 'set bus.inboxPrefix'],
    [{ publish: { deny: '$JS.API.CONSUMER.>' } }, 'a publish to $JS.API.CONSUMER.CREATE'],
    [{ publish: { deny: '$KV.>' } }, 'a publish to $KV.chat-gateway.cursor.irc.test'],
  ])('%j', async (permissions, cause) => {
    const connections = [ircConnection(await forThisTest(startScriptedIrc()))];
    const config = { bus: { durable: true }, connections };
    const { http, allow, ready, send } = await startWith(permissions, config, { ready: false });
    await expect.poll(async () => (await http('/readyz')).text).toContain(cause);
    allow({});
    await ready();
    expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
  });

  it('but a reply subject that one module chose badly leaves the gateway ready, and the status service returns', async () => {
    const { nc, http, logged, allow, chat } = await startWith(
      { publish: { deny: 'private.>' }, subscribe: { deny: 'control.chatGateway.status' } },
      { connections: [ircConnection(await forThisTest(startScriptedIrc()))] },
    );
    publisher(nc)('hi', { replyChannel: 'private.place' });
    await logged(/refused a publish under private.place/);
    expect((await http('/readyz')).status).toBe(200);
    allow({});
    await expect.poll(() => chat.discover(200)).toHaveLength(1);
  });
});
