import { describe, expect, it } from 'vitest';
import { startProxy } from '../support/proxy.js';
import { forThisTest } from '../support/stack.js';
import { expectChannels, onRealServer, onScript, populate, SERVER_NAMES, startBot } from './harness.js';

const NEVER = 3_600_000;
const joinsIn = (lines) => lines.filter((line) => /^(:bot!\S+ )?JOIN /.test(line));

describe.each(SERVER_NAMES)('channels on %s', (name) => {
  it('rejoins only the channel that we were kicked from', async () => {
    const { olga, control, events } = await onRealServer(name, { channels: ['#lobby', '#other'] });
    await olga.command('');
    const from = olga.lines.length;
    await olga.command('KICK #lobby alice\r\nKICK #other bot :out');
    await olga.waitFor(/^:bot!\S+ JOIN/, from);
    await expectChannels(control, ['#lobby', '#other']);
    expect(joinsIn(olga.lines.slice(from))).toEqual([expect.stringMatching(/#other$/)]);
    expect(events.map(({ target }) => target)).toEqual(['alice', 'bot']);
  });

  it('returns to a keyed channel after a reconnect, and not to one that it left', async () => {
    const { server, olga } = await populate(name);
    const link = await forThisTest(startProxy(server.port));
    const { control, states } = await startBot(link);
    await olga.command('MODE #other +k sesame');
    expect(await control('join', { channel: '#other', key: 'wrong' })).toMatchObject({ code: 'forbidden' });
    expect(await control('join', { channel: '#other', key: 'sesame' })).toEqual({ ok: true });
    expect(await control('part', { channel: '#LOBBY' })).toEqual({ ok: true });
    link.drop();
    await expect.poll(() => states.at(-1)).toMatchObject({ action: 'reconnect', channels: ['#other'] });
  });

  it('reports why a join fails, and takes up an invitation only where it wanted to be', async () => {
    const { olga, control } = await onRealServer(name, { irc: { autoRejoinWait: NEVER } });
    await olga.command('JOIN #banned,#trap\r\nMODE #banned +b bot!*@*\r\nMODE #other +i');
    expect(await control('join', { channel: '#banned' })).toMatchObject({
      code: 'forbidden',
      error: expect.stringContaining('474'),
    });
    expect(await control('join', { channel: '#other' })).toMatchObject({
      code: 'forbidden',
      error: expect.stringContaining('473'),
    });
    for (const data of [
      { channel: '0' },
      { channel: '#a,#b' },
      { channel: '#a\r\nQUIT' },
      ...['k\nQUIT', 'k\0', 'a b'].map((key) => ({ channel: '#a', key })),
    ])
      expect(await control('join', data)).toMatchObject({ ok: false, code: 'invalid_request' });
    await olga.command('INVITE bot #trap\r\nINVITE bot #other');
    await expectChannels(control, ['#lobby', '#other']);

    await Promise.all([control('part', { channel: '#lobby' }), control('join', { channel: '#lobby' })]);
    await Promise.all([control('join', { channel: '#new' }), control('part', { channel: '#new' })]);
    await expectChannels(control, ['#lobby', '#other']);
  });

  it('kicks and sets the topic when it may, and says why when it may not', async () => {
    const { olga, alice, control } = await onRealServer(name);
    const kick = (nick, reason) => control('kick', { channel: '#lobby', nick, reason });
    const setTopic = (topic, channel = '#lobby') => control('set-topic', { channel, topic });
    await olga.command('MODE #lobby +t');
    expect(await kick('alice')).toMatchObject({ ok: false, code: 'forbidden' });
    expect(await setTopic('news')).toMatchObject({ ok: false, code: 'forbidden' });

    await olga.command('MODE #lobby +o bot');
    expect(await kick('nobody')).toMatchObject({ ok: false, code: 'not_found' });
    expect(await kick('alice,olga')).toMatchObject({ ok: false, code: 'invalid_request' });
    expect(await setTopic('news', '#nowhere')).toMatchObject({ ok: false, code: 'not_found' });
    expect(await setTopic('x'.repeat(500))).toMatchObject({ ok: false, code: 'too_large' });
    expect(await setTopic('one\r\nQUIT\0two')).toEqual({ ok: true });
    expect(await kick('ALICE', 'out\nQUIT')).toEqual({ ok: true });
    expect(await alice.waitFor(/ TOPIC /)).toMatch(/#lobby :one QUIT two$/);
    expect(await alice.waitFor(/ KICK /)).toMatch(/#lobby alice :out QUIT$/);
  });
});

describe('channels on a scripted server', () => {
  const refuse = (client, [channel]) => client.numeric(477, `${channel} :You need to be logged in`);

  it.each([':irc.test 900 bot bot!b@b bot :You are logged in', ':NickServ!s@s MODE bot +r'])(
    'tries a refused join again after "%s"',
    async (login) => {
      const { irc, control } = await onScript(
        { handlers: { JOIN: refuse } },
        { irc: { autoRejoinWait: NEVER } },
      );
      await expectChannels(control, []);
      delete irc.handlers.JOIN;
      irc.send(login);
      await expectChannels(control, ['#lobby']);
    },
  );

  it('tries again when the login comes in the same read as the refusal', async () => {
    const handlers = {
      JOIN(client, parameters) {
        refuse(client, parameters);
        client.numeric(900, 'bot!b@b bot :You are logged in');
        delete handlers.JOIN;
      },
    };
    const { control } = await onScript({ handlers }, { irc: { autoRejoin: false } });
    await expectChannels(control, ['#lobby']);
  });

  it('goes on past autoRejoinMaxRetries, ever more slowly', async () => {
    const { irc, logged, control } = await onScript(
      { handlers: { JOIN: refuse } },
      { irc: { autoRejoinMaxRetries: 2 } },
    );
    await logged(/(Could not join #lobby[^]*){3}Still not in #lobby[^]*Could not join #lobby/);
    delete irc.handlers.JOIN;
    await expectChannels(control, ['#lobby']);
  });

  it('stays out after a kick when autoRejoin is off', async () => {
    const { irc, control, send, caughtUp } = await onScript(
      {},
      { irc: { autoRejoin: false, autoRejoinWait: 1 } },
    );
    irc.send(':olga!o@o.test KICK #lobby BOT :out');
    await caughtUp();
    await send('olga', 'sorry');
    await expectChannels(control, []);
    expect(joinsIn(irc.lines)).toHaveLength(1);
  });

  it('waits for a JOIN that comes after the PONG, as it does through a bouncer', async () => {
    const { irc, control, send } = await onScript();
    irc.handlers.JOIN = (_, __, asUsual) => (irc.handlers.PRIVMSG = asUsual);
    const joining = control('join', { channel: '#late' });
    await expect.poll(() => irc.lines).toContain('JOIN #late');
    await send('#lobby', 'now');
    expect(await joining).toEqual({ ok: true });
  });

  it('refuses a topic that the server would cut', async () => {
    const { control } = await onScript({ support: 'TOPICLEN=4' });
    expect(await control('set-topic', { channel: '#lobby', topic: 'öö' })).toEqual({ ok: true });
    expect(await control('set-topic', { channel: '#lobby', topic: 'ööö' })).toMatchObject({
      code: 'too_large',
    });
  });
});
