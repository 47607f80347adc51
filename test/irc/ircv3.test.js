import { describe, expect, it } from 'vitest';
import { startInspircd } from '../support/irc-servers.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, personIn } from '../support/stack.js';
import { offering, onRealServer, onScript, PACED, startBot } from './harness.js';

describe('on InspIRCd', () => {
  it('takes a new cloak for no quit and no join, and knows the new host', async () => {
    const server = { modules: ['ircv3_chghost', 'hostcycle'] };
    const { olga, events, record, nc } = await onRealServer('InspIRCd', {}, { server });
    const departures = record('chat.event.departure.>');
    await nc.flush();
    await olga.command('OPER root root\r\nCHGHOST alice cloak.test\r\nKICK #lobby alice :out');
    await expect
      .poll(() => events)
      .toMatchObject([{ kind: 'kick', targetIdent: 'alice', targetHost: 'cloak.test' }]);
    await expect
      .poll(() => departures)
      .toMatchObject([{ nick: 'alice', userHost: 'cloak.test', kickedBy: 'olga' }]);
  });

  it('marks itself as a bot, and reads and writes +reply', async () => {
    const { alice, send, heard } = await onRealServer('InspIRCd');
    expect((await alice.command('WHOIS bot')).join('\n')).toMatch(/ 335 alice bot /);
    await alice.command('CAP REQ :message-tags\r\n@+reply=abc PRIVMSG #lobby :hi');
    expect(await heard('hi')).toMatchObject({ replyTo: 'abc' });
    await send('#lobby', 'answer', { replyTo: 'def' });
    expect(await alice.waitFor(/:answer$/)).toMatch(/[@;]\+reply=def[; ]/);
  });

  it('keeps an emoji and an id inside their tags, and reports a refused reaction', async () => {
    const { olga, alice, control } = await onRealServer('InspIRCd', { irc: PACED });
    await alice.command('CAP REQ :message-tags');
    const react = (emoji) => control('add-reaction', { channel: '#lobby', messageId: 'a;b', emoji });
    expect(await react('x PRIVMSG')).toEqual({ ok: true });
    const tags = (await alice.waitFor(/ TAGMSG /)).split(/[; ]/);
    expect(tags).toEqual(expect.arrayContaining(['+draft/react=x\\sPRIVMSG', '+reply=a\\:b']));
    await olga.command('MODE #lobby +m');
    expect(await react('👍')).toMatchObject({ code: 'forbidden' });
  });
});

describe('a server with an sts policy', () => {
  it('is reached by TLS, on the port that it names', async () => {
    const tls = await forThisTest(startInspircd());
    const irc = await forThisTest(startScriptedIrc({ handlers: offering(`sts=port=${tls.tlsPort}`) }));
    await startBot(irc, { irc: { ssl: false, tls: { ca: tls.certificate.cert } } });
    const alice = await personIn(tls, 'alice');
    expect((await alice.command('WHOIS bot')).join('\n')).toMatch(/ 671 alice bot /);
  });

  it('gets no password on the plain link, even while TLS fails', async () => {
    const tls = await forThisTest(startInspircd());
    const { irc, logged } = await onScript(
      { handlers: offering(`sasl sts=port=${tls.tlsPort}`) },
      { irc: { password: 'one', sasl: { password: 'two' } } },
      { ready: false },
    );
    await logged(/(self.signed.*irc\.sts[^]*){2}/);
    expect(irc.lines).toEqual(['CAP LS 302']);
  });

  it('is left as it is with sts: false', async () => {
    const { irc } = await onScript({ handlers: offering('sts=port=1') }, { irc: { sts: false } });
    expect(irc.lines).toContain('JOIN #lobby');
  });
});

describe('on a scripted server', () => {
  it('asks only for those new capabilities that it wants', async () => {
    const { irc, caughtUp, send } = await onScript({ handlers: offering('cap-notify') });
    irc.send(':irc.test CAP bot NEW :foo\r\n:irc.test CAP bot NEW :bar chghost');
    await caughtUp();
    await send('#lobby', 'done');
    const later = irc.lines.slice(irc.lines.indexOf('JOIN #lobby'));
    expect(later.filter((line) => line.startsWith('CAP'))).toEqual(['CAP REQ :chghost']);
  });

  it.each([
    ['', '', []],
    ['message-tags', '', ['add-reaction', 'remove-reaction', 'typing']],
    ['message-tags', 'CLIENTTAGDENY=*,-typing', ['typing']],
  ])('with "%s" and "%s" offers %j', async (capabilities, support, expected) => {
    const { control } = await onScript({ handlers: offering(`batch ${capabilities}`), support });
    const { actions } = await control('get-capabilities');
    expect(actions.filter((action) => /reaction|typing/.test(action)).sort()).toEqual(expected);
  });

  it.each([
    ['paced', PACED],
    ['unpaced', {}],
  ])('gives no ok for a %s line that the server throttled in a notice', async (_, irc) => {
    const PRIVMSG = (client) =>
      client.send(':irc.test NOTICE bot :*** Message to #lobby throttled due to flooding');
    const { send } = await onScript({ handlers: { ...offering('echo-message'), PRIVMSG } }, { irc });
    expect(await send('#lobby', 'hello')).toMatchObject({
      ok: false,
      code: 'rate_limited',
      error: expect.stringContaining('throttled due to flooding'),
    });
  });

  it('forgets whoever a later NAMES lacks', async () => {
    const { irc, caughtUp, events } = await onScript({ members: ['alice', 'bob', 'carol'] });
    irc.send(':irc.test 353 bot = #lobby :bot alice\r\n:irc.test 353 bot = #lobby :carol');
    irc.send(':irc.test 366 bot #lobby :End\r\n:bob!b@b QUIT :bye\r\n:alice!a@a QUIT :bye');
    await caughtUp();
    expect(events).toMatchObject([{ kind: 'quit', nick: 'alice' }]);
  });

  it("ignores by a mask without a `!`, and takes soju's words for no chat", async () => {
    const { irc, caughtUp, messages } = await onScript({}, { ignore: { users: ['spam*@*'] } });
    irc.send(':spammer!u@h PRIVMSG #lobby :buy\r\n:BouncerServ!BouncerServ@BouncerServ PRIVMSG bot :error');
    irc.send(':alice!u@h PRIVMSG #lobby :hi');
    await caughtUp();
    expect(messages).toMatchObject([{ nick: 'alice' }]);
  });
});
