import { describe, expect, it } from 'vitest';
import { BOT } from './fake/index.js';
import { connected, prepare } from './harness.js';
import { ALICE, GENERAL } from './rig.js';

const frame = (socket, fields) => socket.send(JSON.stringify(fields));

describe('connecting', () => {
  it('learns its name and its channels', async () => {
    const { connector } = await connected();
    expect(connector.botNick).toBe('eevee');
    expect(connector.listChannels()).toEqual([{ channel: GENERAL, channelName: 'general' }]);
  });

  it.each([
    ['bot', 'botToken'],
    ['app', 'appToken'],
  ])('fails for good on a bad %s token, at start and on reconnect, and alone', async (kind, key) => {
    const [scene, neighbour] = await Promise.all([connected(), connected()]);
    const fresh = await prepare();
    const refusal = { retryable: false, message: expect.stringContaining(`${key} (invalid_auth)`) };
    scene.fake.tokens[kind] = fresh.fake.tokens[kind] = 'replaced';

    await expect(fresh.connector.connect()).rejects.toMatchObject(refusal);
    await expect(scene.reconnect()).rejects.toMatchObject(refusal);
    expect(await neighbour.send('still here')).toHaveLength(1);
  });

  it.each(['auth.test', 'users.conversations', 'apps.connections.open'])(
    'leaves the retry to the host after one 500 from %s',
    async (method) => {
      const { fake, connector, reconnect } = await prepare();
      fake.failNext(method, { status: 500 });
      await expect(connector.connect()).rejects.toMatchObject({ code: 'not_connected', retryable: true });
      expect(fake.callsTo(method)).toHaveLength(1);
      await reconnect();
      expect(fake.events.sockets).toHaveLength(1);
    },
  );

  it('passes on the wait of a 429', async () => {
    const { fake, connector } = await prepare();
    fake.failNext('apps.connections.open', { status: 429, headers: { 'retry-after': 7 } });
    await expect(connector.connect()).rejects.toMatchObject({ code: 'rate_limited', retryAfterMs: 7000 });
  });

  it('names a missing scope, and lets the host try again', async () => {
    const { fake, connector } = await prepare();
    fake.scopes.delete('groups:read');
    await expect(connector.connect()).rejects.toMatchObject({
      retryable: true,
      message: expect.stringContaining('groups:read'),
    });
  });

  it('says when Slack cannot be reached', async () => {
    const { fake, connector } = await prepare();
    await fake.stop();
    await expect(connector.connect()).rejects.toThrow(/Cannot reach Slack: .*ECONNREFUSED/);
  });

  it.each([
    ['refresh_requested', /closed \(refresh_requested\)/],
    ['link_disabled', /Socket Mode is switched off/],
  ])('fails when a disconnect (%s) comes before hello', async (reason, message) => {
    const { fake, connector, losses } = await prepare();
    fake.events.greet = (socket) => frame(socket, { type: 'disconnect', reason });
    await expect(connector.connect()).rejects.toMatchObject({
      retryable: true,
      message: expect.stringMatching(message),
    });
    expect(losses).toEqual([]);
  });

  it('gives up when hello never comes', async () => {
    const { fake, connector } = await prepare({ timeouts: { helloMs: 100 } });
    fake.events.greet = () => {};
    await expect(connector.connect()).rejects.toThrow(/did not say hello/);
  });

  it('warns when another connection shares the events', async () => {
    const { fake, connector, warnings } = await prepare();
    fake.events.greet = (socket) => frame(socket, { type: 'hello', num_connections: 2 });
    await connector.connect();
    expect(warnings()).toEqual([expect.stringMatching(/2 connections.*being split/)]);
  });

  it('logs no token and no socket ticket', async () => {
    const { fake, send, reconnect, logs } = await connected();
    await send('hello');
    fake.tokens.app = 'replaced';
    await expect(reconnect()).rejects.toThrow();
    expect(JSON.stringify(logs)).not.toMatch(/xoxb|xapp|ticket/);
  });
});

describe('once connected', () => {
  it('reports a broken socket once, and hears what it missed after the next connect', async () => {
    const { fake, workspace, losses, reconnect, texts } = await connected();
    fake.events.dropSockets();
    await expect.poll(() => losses).toMatchObject([{ code: 'not_connected', retryable: true }]);
    workspace.say(GENERAL, ALICE, 'while away');
    await reconnect();
    await expect.poll(texts).toEqual(['while away']);
    expect(losses).toHaveLength(1);
  });

  it('keeps listening on the old socket until its replacement is open', async () => {
    const { fake, workspace, losses, texts, warnings } = await connected();
    const [old] = fake.events.sockets;
    const release = fake.holdNext('apps.connections.open');
    frame(old, { type: 'disconnect', reason: 'warning' });
    frame(old, { type: 'disconnect', reason: 'refresh_requested' });
    workspace.say(GENERAL, ALICE, 'during');
    await expect.poll(texts).toEqual(['during']);

    release();
    await expect.poll(() => old.readyState).toBe(old.CLOSED);
    workspace.say(GENERAL, ALICE, 'after');
    await expect.poll(texts).toEqual(['during', 'after']);
    expect(fake.callsTo('apps.connections.open')).toHaveLength(2);
    expect([...losses, ...warnings()]).toEqual([]);
  });

  it('reports a replacement that fails', async () => {
    const { fake, losses } = await connected();
    fake.tokens.app = 'replaced';
    fake.events.sendFrame({ type: 'disconnect', reason: 'refresh_requested' });
    await expect.poll(() => losses).toMatchObject([{ code: 'forbidden', retryable: false }]);
  });

  it('counts frames that it cannot read, and goes on', async () => {
    const { fake, drops, losses, settle } = await connected();
    for (const junk of ['null', '{', '[]', '{"type":5}']) fake.events.sendFrame(junk);
    for (const body of [null, {}, fake.events.wrap({ type: 'message', text: 5 })]) fake.events.deliver(body);
    await settle();
    expect(drops).toEqual([...Array(4).fill('malformed_frame'), ...Array(3).fill('malformed_event')]);
    expect(losses).toEqual([]);
  });

  it('warns when Slack withholds events', async () => {
    const { fake, warnings, drops } = await connected();
    fake.events.deliver({ type: 'app_rate_limited' });
    await expect.poll(warnings).toEqual([expect.stringContaining('withholding events')]);
    expect(drops).toEqual(['app_rate_limited']);
  });

  it.each([{ type: 'tokens_revoked', tokens: { bot: [BOT.id] } }, { type: 'app_uninstalled' }])(
    'stops for good on $type',
    async (event) => {
      const { workspace, losses, settle } = await connected();
      workspace.announce({ type: 'tokens_revoked', tokens: { oauth: [ALICE] } });
      await settle();
      expect(losses).toEqual([]);
      workspace.announce(event);
      await expect.poll(() => losses).toMatchObject([{ retryable: false }]);
    },
  );

  it('stops for good when a call finds the token revoked', async () => {
    const { fake, send, losses } = await connected();
    fake.failNext('chat.postMessage', { error: 'token_revoked' });
    await expect(send('hello')).rejects.toMatchObject({ code: 'forbidden' });
    expect(losses).toMatchObject([{ retryable: false }]);
  });
});

describe('closing', () => {
  it('leaves no socket, reports no loss, and may be repeated', async () => {
    const { fake, connector, send, losses } = await prepare();
    await connector.close();
    await connector.connect();
    await send('hello');
    await Promise.all([connector.close(), connector.close()]);
    await expect.poll(() => fake.connectionCount, { timeout: 3000 }).toBe(0);
    await expect(send('late')).rejects.toMatchObject({ code: 'not_connected', retryable: true });
    expect(losses).toEqual([]);
  });

  it.each(['auth.test', 'apps.connections.open', 'hello'])(
    'ends a connect that waits for %s',
    async (step) => {
      const { fake, connector } = await prepare();
      fake.holdNext(step);
      fake.events.greet = () => {};
      const outcome = connector.connect().catch((error) => error);
      await expect.poll(() => fake.callsTo(step).length + fake.events.sockets.length).toBe(1);
      await connector.close();
      expect(await outcome).toMatchObject({ code: 'not_connected' });
      await expect.poll(() => fake.connectionCount, { timeout: 3000 }).toBe(0);
    },
  );

  it('lets a post that is under way finish', async () => {
    const { fake, connector, send } = await connected();
    const release = fake.holdNext('chat.postMessage');
    const sending = send('hello');
    await expect.poll(() => fake.posts(GENERAL)).toHaveLength(1);
    const closing = connector.close();
    await expect.poll(() => fake.events.sockets).toEqual([]);
    release();
    await closing;
    expect(await sending).toEqual([fake.posts(GENERAL)[0].ts]);
  });

  it('settles a post that never finishes, and hands over a message that waits for a name', async () => {
    const { fake, workspace, connector, send, messages } = await connected({ timeouts: { closeMs: 50 } });
    fake.holdNext('chat.postMessage');
    fake.holdNext('users.info');
    const outcome = send('hello').catch((error) => error);
    workspace.say(GENERAL, ALICE, 'last words');
    await expect.poll(() => fake.callsTo('users.info').length + fake.posts(GENERAL).length).toBe(2);
    await connector.close();
    expect(await outcome).toMatchObject({ code: 'outcome_unknown' });
    expect(messages).toMatchObject([{ text: 'last words', nick: ALICE }]);
  });
});
