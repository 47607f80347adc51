import { describe, expect, it } from 'vitest';
import { IRC_SERVERS } from '../support/irc-servers.js';
import { startProxy } from '../support/proxy.js';
import { forThisTest } from '../support/stack.js';
import { expectChannels, onRealServer, onScript, populate, SERVER_NAMES, startBot } from './harness.js';

describe.each(SERVER_NAMES)('connecting to %s', (name) => {
  it('gets in when the server starts after us', async () => {
    const server = await forThisTest(IRC_SERVERS[name]());
    await server.kill();
    const { logged, ready, control } = await startBot(server, {}, { ready: false });
    await logged(/ECONNREFUSED[^]*ECONNREFUSED/);
    await server.start();
    await ready();
    await expectChannels(control, ['#lobby']);
  });

  it('needs the right server password', async () => {
    const server = await forThisTest(IRC_SERVERS[name]({ password: 'sesame' }));
    const [wrong, right] = await Promise.all([
      startBot(server, { irc: { password: 'guess' }, ident: { nick: 'other' } }, { ready: false }),
      startBot(server, { irc: { password: 'sesame' }, ident: { nick: 'bot[1]' } }),
    ]);
    await wrong.logged(/Could not connect.*(password|denied)/i);
    await expectChannels(right.control, ['#lobby']);
  });

  it('uses another nick while ours is taken, and takes ours back when its holder quits', async () => {
    const { alice, others, heard } = await onRealServer(name, {}, { others: ['bot'] });
    await alice.say('bot_', 'before');
    expect(await heard('before')).toMatchObject({ botNick: 'bot_', isDirect: true });
    others[0].write('QUIT');
    await alice.waitFor(/^:bot_!\S+ NICK :?bot$/);
    await alice.say('bot', 'after');
    expect(await heard('after')).toMatchObject({ botNick: 'bot', isDirect: true });
  });
});

it('takes our nick back from a holder whom it cannot see leave', async () => {
  const { server, alice, others } = await populate('ngircd', { others: ['bot'] });
  await others[0].command('PART #lobby');
  await startBot(server, { irc: { pingInterval: 0.05 } });
  others[0].write('QUIT');
  expect(await alice.waitFor(/ NICK /)).toMatch(/^:bot_!\S+ NICK :?bot$/);
});

it('reconnects when the server goes silent with the socket open', async () => {
  const { server } = await populate('ngircd');
  const link = await forThisTest(startProxy(server.port));
  const { logged, states, send } = await startBot(link, { irc: { pingTimeout: 2 } });
  link.freeze();
  await logged(/silent for 2 s/);
  link.mend();
  expect(await send('#lobby', 'back')).toMatchObject({ ok: true });
  expect(states.at(-1)).toMatchObject({ action: 'reconnect', channels: ['#lobby'] });
});

it('runs postConnect in order, and says goodbye with quitMsg', async () => {
  const postConnect = [
    { action: 'msg', msg: { channel: 'alice', msg: 'identify' } },
    { action: 'join', join: [{ channel: '#other' }] },
    { action: 'msg', msg: { channel: '#other', msg: 'morning' } },
  ];
  const { alice, stop } = await onRealServer('ngircd', {
    postConnect,
    channels: [],
    ident: { nick: 'bot', username: 'me', quitMsg: 'back soon' },
  });
  await stop();
  await alice.waitFor(/ QUIT /);
  expect(alice.lines.filter((line) => line.startsWith(':bot!~me@'))).toEqual(
    [/alice :identify$/, /JOIN :#other$/, /#other :morning$/, /QUIT :.*back soon/].map((pattern) =>
      expect.stringMatching(pattern),
    ),
  );
});

describe('connecting to a scripted server', () => {
  it.each([
    ['resets', (client) => client.socket.resetAndDestroy()],
    ['says nothing', () => {}],
  ])('gets in after a server that %s before the welcome', async (_, misbehave) => {
    const handlers = {
      USER(client) {
        delete handlers.USER;
        misbehave(client);
      },
    };
    const { logged, control } = await onScript({ handlers }, { irc: { pingTimeout: 1 } });
    await logged(/Could not connect/);
    await expectChannels(control, ['#lobby']);
  });

  it('gets in without a message of the day', async () => {
    const { control } = await onScript({ handlers: { USER: (client) => client.numeric('001', ':Welcome') } });
    await expectChannels(control, ['#lobby']);
  });

  it.each([432, 433])('says so when every nick is answered with %i', async (number) => {
    const handlers = { USER() {}, NICK: (client, [nick]) => client.numeric(number, `${nick} :Not that one`) };
    const { logged } = await onScript({ handlers }, {}, { ready: false });
    await logged(/refused the nick bot: Not that one/);
  });

  it('follows a rename by services', async () => {
    const { irc, heard } = await onScript();
    irc.send(':bot!bot@bot.test NICK Guest7\r\n:alice!a@a.test PRIVMSG guest7 :hello');
    expect(await heard('hello')).toMatchObject({ botNick: 'Guest7', isDirect: true });
  });

  it('leaves a server that sends PINGs and reads nothing', async () => {
    const { irc, logged } = await onScript();
    irc.clients[0].socket.pause().write(`PING :${'x'.repeat(16_000)}\r\n`.repeat(3500));
    await logged(/has stopped reading/);
  });
});
