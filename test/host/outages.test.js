import { describe, expect, it } from 'vitest';
import { backOff } from '../../gateway/connection/back-off.ts';
import { Held } from '../../gateway/bus/held.ts';
import { freePort, startNats } from '../../scripts/servers.js';
import { startProxy } from '../support/proxy.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import {
  forThisTest,
  ircConnection,
  restartNats,
  startGateway,
  startStack,
  watchBus,
} from '../support/stack.js';

const say = (irc, text) => irc.send(`:alice!a@a.test PRIVMSG #lobby :${text}`);

describe('when NATS is away', () => {
  it('at the start, the gateway waits, and logs in to no chat network', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const port = await freePort();
    const gateway = await startGateway(
      { connections: [ircConnection(irc)] },
      { nats: { address: `127.0.0.1:${port}` }, ready: false },
    );
    await gateway.logged(/Waiting for NATS/);
    expect((await gateway.http('/livez')).status).toBe(200);
    expect((await gateway.http('/health')).status).toBe(503);
    expect(irc.clients).toEqual([]);

    const { send } = await watchBus(await forThisTest(startNats({ port })));
    await gateway.ready();
    expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
  });

  it('for longer than the client library would try, chat is held, and all resumes in order', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const nats = await forThisTest(startNats());
    const link = await forThisTest(startProxy(nats.port));
    const bus = await watchBus(nats);
    const gateway = await startGateway({ connections: [ircConnection(irc)] }, { nats: link });
    link.cut();
    await gateway.logged(/Lost the connection to NATS/);
    for (const text of ['one', 'two']) say(irc, text);
    await expect.poll(() => gateway.metric('held_messages')).toBe(2);
    expect((await gateway.http('/readyz')).text).toContain('NATS is not connected');
    await expect.poll(() => link.refusals).toBeGreaterThan(11);

    link.mend();
    await gateway.ready();
    // The router has a few seconds to subscribe again, in which receipts flow and chat still waits.
    expect(await bus.send('#lobby', 'hi')).toMatchObject({ ok: true });
    say(irc, 'three');
    await bus.heard('three');
    expect(bus.messages.map(({ text }) => text)).toEqual(['one', 'two', 'three']);
    expect(irc.clients).toHaveLength(1);
  });

  it('a failure waits for those who reconnect after the gateway', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const nats = await forThisTest(startNats());
    const link = await forThisTest(startProxy(nats.port));
    const { nc, failures, states } = await watchBus(nats);
    const gateway = await startGateway({ connections: [ircConnection(irc)] }, { nats: link });
    const held = new Promise((resolve) => (irc.handlers.PING = resolve));
    nc.publish('chat.message.outgoing.irc.test.#lobby', '{"channel":"#lobby","text":"hi"}');
    await held;
    link.cut();
    await gateway.logged(/Lost the connection to NATS/);
    delete irc.handlers.PING;
    irc.drop();
    await gateway.logged(/A message was not delivered/);
    link.mend();
    await expect.poll(() => failures).toMatchObject([{ code: 'outcome_unknown' }]);
    const cameBack = gateway.logs.findLast(({ message }) => message.startsWith('Connected to NATS'));
    expect(Date.now() - Date.parse(cameBack.timestamp)).toBeGreaterThan(2900);
    await expect.poll(() => states.at(-1).action).toBe('reconnect');
  });

  it('or refuses a subscription, the gateway is not ready until it is allowed', async () => {
    const permissions = (denied) =>
      `no_auth_user: u\nauthorization { users: [{ user: u, password: p, permissions: { subscribe: { deny: "${denied}" } } }] }`;
    const irc = await forThisTest(startScriptedIrc());
    const nats = await forThisTest(startNats({ config: permissions('chat.*.outgoing.>') }));
    const gateway = await startGateway({ connections: [ircConnection(irc)] }, { nats, ready: false });
    await gateway.logged(/Cannot serve chat/);
    expect((await gateway.http('/readyz')).text).toContain(
      'NATS refuses a subscription to chat.*.outgoing.irc.>',
    );
    await restartNats(nats, permissions('nothing'));
    await gateway.logged(/Serving chat.* again/);
    await gateway.ready();
    expect(await (await watchBus(nats)).send('#lobby', 'hi')).toMatchObject({ ok: true });
  });

  it('without a word, what was written into the void is counted', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const link = await forThisTest(startProxy((await forThisTest(startNats())).port));
    const gateway = await startGateway({ connections: [ircConnection(irc)] }, { nats: link });
    link.freeze();
    say(irc, 'into the void');
    await expect.poll(() => gateway.metric('nats_publish_total', { type: 'message' })).toBe(1);
    link.mend();
    await gateway.logged(/1 incoming messages may not have reached NATS/);
    expect(await gateway.metric('messages_dropped_total', { reason: 'unconfirmed' })).toBe(1);
  });

  it('and more is said than can be held, the oldest are dropped, counted and logged', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const nats = await forThisTest(startNats());
    const link = await forThisTest(startProxy(nats.port));
    const { messages, heard } = await watchBus(nats);
    const gateway = await startGateway({ connections: [ircConnection(irc)] }, { nats: link });
    link.cut();
    await gateway.logged(/Lost the connection to NATS/);
    for (let number = 1; number <= 10_005; number++) say(irc, number);
    await expect.poll(() => gateway.metric('messages_dropped_total', { reason: 'nats_away' })).toBe(5);
    await gateway.logged(/Dropped \d messages/);
    link.mend();
    await heard('10005');
    expect([messages.length, messages[0].text]).toEqual([10_000, '6']);
  });

  it('held messages are also bounded by size and age', () => {
    const dropped = [];
    const held = new Held({ messages: 10, bytes: 5, ageMs: 100 }, ({ data }) => dropped.push(data));
    ['aa', 'bb', 'cc'].forEach((data, index) => held.add({ data }, index * 50));
    held.expire(151);
    expect(dropped).toEqual(['aa', 'bb']);
    expect(held.takeAll()).toEqual([{ data: 'cc' }]);
  });
});

describe('when a chat network is away', () => {
  it('the other connections work, and it joins later unaided, with what was queued', async () => {
    const [first, second] = [await forThisTest(startScriptedIrc()), await forThisTest(startScriptedIrc())];
    const port = await freePort();
    const connections = [
      ircConnection(first),
      ircConnection({ port }, { name: 'late' }),
      ircConnection(second, { name: 'second' }),
    ];
    const stack = await startStack({ connections }, { ready: false });
    await stack.logged(/ECONNREFUSED/);
    await stack.started;
    await expect.poll(() => stack.states.length).toBe(2);
    const queued = stack.send('#lobby', 'worth the wait', { instance: 'late' });
    for (const instance of ['test', 'second'])
      expect(await stack.send('#lobby', 'hi', { instance })).toMatchObject({ ok: true });
    expect(JSON.parse((await stack.http('/readyz')).text).problems).toEqual([
      expect.stringMatching(/^irc\/late is retrying: .*ECONNREFUSED/),
    ]);
    expect((await stack.http('/health')).status).toBe(200);

    const late = await forThisTest(startScriptedIrc({ port }));
    expect(await queued).toMatchObject({ ok: true });
    expect(late.lines.filter((line) => /^(JOIN|PRIVMSG)/.test(line))).toEqual([
      'JOIN #lobby',
      'PRIVMSG #lobby :worth the wait',
    ]);
  });

  it('the monitor is told of each change', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const { states, nc } = await startStack({ connections: [ircConnection(irc, { network: 'a.net' })] });
    const subjects = nc.subscribe('control.connectors.irc.a%2Enet', { max: 1 });
    await nc.flush();
    irc.drop();
    await expect
      .poll(() => states.map(({ action }) => action))
      .toEqual(['connect', 'disconnect', 'reconnect']);
    expect(states.map(({ status }) => status)).toEqual(['connected', 'disconnected', 'connected']);
    expect(states[2]).toEqual({
      platform: 'irc',
      network: 'a.net',
      instance: 'test',
      action: 'reconnect',
      status: 'connected',
      channels: ['#lobby'],
    });
    expect(subjects.getReceived()).toBe(1);
  });

  it.each([
    [{ autoReconnectMaxRetries: 2 }, /Trying again in 300 s/],
    [{ autoReconnect: false }, /stays down until its config changes/],
  ])('it is reported as failed under %j', async (irc, message) => {
    const { logged, http } = await startStack(
      { connections: [ircConnection({ port: await freePort() }, { irc })] },
      { ready: false },
    );
    await logged(message);
    expect((await http('/readyz')).text).toContain('irc/test is failed');
  });

  it('waits double each time, with jitter, up to a minute, and then five minutes', () => {
    const policy = { firstWaitMs: 5000, maxRetries: 6 };
    expect([1, 2, 3, 4, 5, 6, 7].map((failures) => backOff(policy, failures, 0))).toEqual([
      5000, 10_000, 20_000, 40_000, 60_000, 60_000, 300_000,
    ]);
    expect(backOff(policy, 1, 1)).toBe(6250);
  });
});
