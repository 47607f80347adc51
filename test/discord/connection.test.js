import { describe, expect, test } from 'vitest';
import { INTENT } from './fake/index.js';
import { connected, POST, prepare, skipAhead } from './harness.js';

const texts = (messages) => messages.map(({ text }) => text);

describe('logging in', () => {
  test('knows its name and channels as soon as it is connected', async () => {
    const { connector, general, rules, warnings } = await connected();
    expect(connector.botNick).toBe('eevee');
    expect(connector.listChannels()).toEqual([
      { channel: general.id, channelName: 'general' },
      { channel: rules.id, channelName: 'rules' },
    ]);
    expect(warnings).toEqual([]);
  });

  test('takes a token with its prefix, and an address with its version', async () => {
    const { fake } = await prepare();
    const { connector } = await prepare({
      config: { token: `Bot ${fake.token}\n`, apiUrl: `${fake.apiUrl}/v10/` },
    });
    await connector.connect();
    expect(fake.gateway.isOnline).toBe(true);
  });

  test('a wrong token is named, is not retried and spends no login', async () => {
    const { connector, fake, losses } = await prepare({ config: { token: 'wrong' } });
    await expect(connector.connect()).rejects.toMatchObject({
      message: expect.stringMatching(/bot token/),
      retryable: false,
    });
    expect(fake.gateway.logins).toBe(0);
    expect(losses).toEqual([]);
  });

  test('an intent that is off in the portal names the switch and is not retried', async () => {
    const { connector, fake } = await prepare();
    fake.gateway.grantedIntents = INTENT.members;
    const error = await connector.connect().catch((failure) => failure);
    expect(error.message).toMatch(/Message Content Intent.*Developer Portal/);
    expect(error.retryable).toBe(false);
  });

  test('uses exactly the intents in the config, and says once what the missing ones cost', async () => {
    const config = { intents: ['GUILDS', 'GUILD_MESSAGES', 'MESSAGE_CONTENT'] };
    const { fake, warnings, reconnect } = await connected({ config });
    await reconnect();
    const [session] = fake.gateway.sessions.values();
    expect(session.intents).toBe(INTENT.guilds | INTENT.messages | INTENT.content);
    expect(warnings).toEqual([expect.stringMatching(/member lists.*GuildMembers.*direct messages/)]);
  });

  test('works by id without the Guilds intent', async () => {
    const { send, general, posted } = await connected({ config: { intents: ['GuildMessages'] } });
    await send(general, 'hello');
    await expect(send('general', 'hello')).rejects.toThrow(/Guilds intent/);
    expect(posted()).toEqual(['hello']);
  });

  test('a server in an outage holds up nothing in the others', async () => {
    const { connector, fake, world, olive, general, send, caughtUp } = await prepare();
    const late = world.addGuild('Late', olive);
    fake.gateway.unavailableGuilds.add(late.id);
    await connector.connect();
    await send(general, 'by id');
    await expect(send('general', 'by name')).resolves.toHaveLength(1);
    expect(await connector.getModes('general', 'mo')).toEqual(['o', 'h']);
    fake.gateway.dispatch('GUILD_CREATE', fake.gateway.guildCreate(late));
    await caughtUp();
    await expect(send('general', 'by name')).resolves.toHaveLength(1);
  });

  test.each(['threads', 'members', 'roles'])(
    'a server that comes without its %s keeps its channels',
    async (list) => {
      const { connector, fake, general, alice, messages, drops } = await prepare();
      const whole = fake.gateway.guildCreate.bind(fake.gateway);
      fake.gateway.guildCreate = (guild) => ({ ...whole(guild), [list]: undefined });
      await connector.connect();
      fake.say(general, alice, 'hi', { mention_roles: undefined, attachments: undefined, embeds: undefined });
      await expect.poll(() => messages).toMatchObject([{ channelName: 'general', text: 'hi' }]);
      expect(drops).toEqual([]);
    },
  );

  test('a visitor that is turned away for logging in too soon waits its turn', async () => {
    const { connector, fake } = await prepare({ rateLimits: true, visiting: true });
    fake.limits.take('login', 1, 4900);
    await connector.connect();
    expect(fake.gateway).toMatchObject({ logins: 2, isOnline: true });
  });

  test('a refusal that is not about the token is retried', async () => {
    const { connector, fake } = await prepare();
    fake.rest.fail('GET /gateway/bot', { status: 403, body: undefined });
    await expect(connector.connect()).rejects.toMatchObject({ retryable: true });
  });

  test('an address that is not Discord gets a clear error', async () => {
    const { connector, fake } = await prepare();
    fake.rest.fail('GET /gateway/bot', { status: 200, body: { url: 'no address' } });
    await expect(connector.connect()).rejects.toThrow(/apiUrl/);
  });
});

describe('losing the connection', () => {
  test.each([
    [4004, /bot token/],
    [4011, /sharded/],
    [4012, /Upgrade/],
    [4013, /intents/],
    [4014, /Server Members Intent/],
  ])('close %i is explained and not retried', async (code, explanation) => {
    const { fake, losses } = await connected();
    fake.gateway.disconnect(code);
    await expect.poll(() => losses).toHaveLength(1);
    expect(losses[0].message).toMatch(explanation);
    expect(losses[0].retryable).toBe(false);
  });

  test('a token revoked under REST ends the connection for good', async () => {
    const { fake, losses, send, general } = await connected();
    fake.token = 'another';
    await expect(send(general, 'hello')).rejects.toMatchObject({ code: 'forbidden' });
    await expect(send(general, 'again')).rejects.toMatchObject({ code: 'not_connected' });
    expect(losses).toMatchObject([{ retryable: false }]);
    expect(fake.rest.requests(POST)).toHaveLength(1);
  });

  test.each([
    ['a broken socket', (gateway) => gateway.disconnect()],
    ['close 4000', (gateway) => gateway.disconnect(4000)],
    ['a request to reconnect', (gateway) => gateway.sendFrame('{"op":7,"d":null}')],
  ])('after %s it resumes, and gets what was said meanwhile, once', async (_name, breakIt) => {
    const { fake, general, alice, messages, losses, reconnect, caughtUp } = await connected();
    fake.say(general, alice, 'before');
    breakIt(fake.gateway);
    await expect.poll(() => losses).toMatchObject([{ code: 'not_connected', retryable: true }]);
    fake.say(general, alice, 'meanwhile');
    await reconnect();
    await caughtUp();
    expect(texts(messages)).toEqual(['before', 'meanwhile']);
    expect(fake.gateway).toMatchObject({ logins: 1, resumes: 1 });
  });

  test('resuming needs no request, so a day-long limit on logins does not hold it up', async () => {
    const { fake, losses, reconnect } = await connected();
    fake.rest.fail('GET /gateway/bot', { status: 429, headers: { 'retry-after': 82_721 } });
    fake.rest.log.length = 0;
    fake.gateway.sendFrame('{"op":7,"d":null}');
    await expect.poll(() => losses).toHaveLength(1);
    await reconnect();
    expect(fake.gateway.resumes).toBe(1);
    expect(fake.rest.log).toEqual([]);
  });

  test('nor does that limit keep a new session away for more than three minutes', async () => {
    const { connector, fake, reconnect, send, general } = await prepare();
    fake.rest.fail('GET /gateway/bot', { status: 429, headers: { 'retry-after': 82_721 } });
    const { retryAfterMs } = await connector.connect().catch((error) => error);
    expect(retryAfterMs).toBeLessThanOrEqual(180_000);
    skipAhead(retryAfterMs);
    await reconnect();
    await expect(send(general, 'back')).resolves.toHaveLength(1);
    expect(fake.rest.requests('GET /gateway/bot')).toHaveLength(1);
  });

  test('unanswered heartbeats are reported as a loss', async () => {
    const { connector, fake, losses, reconnect } = await prepare();
    fake.gateway.heartbeatMs = 200;
    await connector.connect();
    fake.gateway.answersHeartbeats = false;
    await expect.poll(() => losses[0]?.message).toMatch(/heartbeats went unanswered/);
    fake.gateway.heartbeatMs = 40_000;
    await reconnect();
    expect(fake.gateway).toMatchObject({ logins: 1, resumes: 1 });
  });

  test('refused connections do not cost the session', async () => {
    const { fake, general, alice, messages, reconnect } = await connected();
    await fake.stop();
    fake.say(general, alice, 'during the outage');
    for (let attempt = 0; attempt < 6; attempt++) {
      await expect(reconnect()).rejects.toMatchObject({ retryable: true });
    }
    await fake.listen(fake.port);
    await reconnect();
    expect(texts(messages)).toEqual(['during the outage']);
    expect(fake.gateway.logins).toBe(1);
  });

  test('a session that Discord has forgotten is replaced, with a warning about the gap', async () => {
    const { fake, reconnect, warnings } = await connected({ rateLimits: true });
    fake.gateway.sessions.clear();
    await expect(reconnect()).rejects.toMatchObject({ retryable: true });
    skipAhead(5000);
    await reconnect();
    expect(fake.gateway.logins).toBe(2);
    expect(warnings).toEqual([expect.stringMatching(/cannot be resumed/)]);
  });

  test('a dead address for resuming is given up', async () => {
    const { connector, fake, reconnect } = await prepare();
    fake.resumeUrl = `${fake.gatewayUrl}/gone`;
    await connector.connect();
    for (let attempt = 0; attempt < 3; attempt++) {
      await expect(reconnect()).rejects.toMatchObject({ retryable: true });
    }
    skipAhead(5000);
    await reconnect();
    expect(fake.gateway.logins).toBe(2);
  });

  test('frames that cannot be read are counted, and the next message arrives', async () => {
    const { fake, general, alice, messages, drops } = await connected();
    for (const type of ['READY', 'MESSAGE_CREATE', 'GUILD_CREATE']) fake.gateway.dispatch(type, null);
    for (const frame of ['null', '{', '{"op":9,"d":null}']) fake.gateway.sendFrame(frame);
    fake.say(general, alice, 'still here');
    await expect.poll(() => texts(messages)).toEqual(['still here']);
    expect(drops).toEqual(Array(4).fill('malformed_event'));
  });
});

describe('closing', () => {
  test('is safe before connecting and twice, and ends the session', async () => {
    const { connector, fake, losses, send, general } = await prepare();
    await connector.close({ reconnecting: false });
    await connector.connect();
    await Promise.all([connector.close({ reconnecting: false }), connector.close({ reconnecting: false })]);
    await expect.poll(() => fake.gateway.sessions.size).toBe(0);
    await expect(send(general, 'late')).rejects.toMatchObject({ code: 'not_connected' });
    expect(losses).toEqual([]);
  });

  test('right after connect was called opens no socket', async () => {
    const { connector, fake } = await prepare();
    const connecting = connector.connect().catch((error) => error);
    await connector.close({ reconnecting: false });
    expect(await connecting).toMatchObject({ code: 'not_connected' });
    expect(fake.gateway.logins).toBe(0);
  });

  test('in the middle of a handshake drops the socket', async () => {
    const { connector, fake } = await prepare();
    fake.stallsHandshakes = true;
    const connecting = connector.connect().catch((error) => error);
    await expect.poll(() => fake.stalledHandshakes.size).toBe(1);
    await connector.close({ reconnecting: false });
    expect(await connecting).toMatchObject({ code: 'not_connected' });
    await expect.poll(() => fake.stalledHandshakes.size).toBe(0);
  });

  test('finishes although Discord has gone silent', async () => {
    const { connector, fake, losses } = await connected();
    for (const socket of fake.gateway.server.clients) socket.pause();
    await connector.close({ reconnecting: false });
    expect(losses).toEqual([]);
  });

  test('just after a drop leaves nothing that reconnects', async () => {
    const { connector, fake, losses } = await connected();
    // The SDK would reconnect after 500 ms. A bystander's heartbeats outlast that without a fixed sleep.
    const bystander = await prepare();
    Object.assign(bystander.fake.gateway, { heartbeatMs: 800, answersHeartbeats: false });
    fake.gateway.disconnect();
    await expect.poll(() => losses).toHaveLength(1);
    await connector.close({ reconnecting: false });
    await bystander.connector.connect();
    await expect.poll(() => bystander.losses).toHaveLength(1);
    expect(fake.gateway).toMatchObject({ logins: 1, resumes: 0, isOnline: false });
  });
});
