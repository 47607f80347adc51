import { describe, expect, it } from 'vitest';
import { onRealServer, onScript, SERVER_NAMES } from './harness.js';

describe.each(SERVER_NAMES)('events on %s', (name) => {
  it('publishes each kind with its fields, and a nick or quit once per shared channel', async () => {
    const { olga, alice, events, control, messages } = await onRealServer(name, {
      network: 'net',
      channels: ['#lobby', '#other', '#alone'],
    });
    await alice.command('PART #lobby :later\r\nJOIN #lobby\r\nNOTICE #lobby :note\r\nNOTICE bot :psst');
    await olga.command('TOPIC #lobby :news\r\nMODE #lobby +vkm alice sesame\r\nMODE #lobby -v alice');
    await alice.command('NICK alicia');
    await control('part', { channel: '#alone' });
    await olga.command('KICK #other alicia :out');
    alice.write('QUIT :bye');
    await expect.poll(() => events.at(-1)?.kind).toBe('quit');
    olga.write('QUIT :gone');

    const bye = (text) => expect.stringContaining(text);
    const voice = { mode: 'v', target: 'alice' };
    await expect
      .poll(() => events)
      .toMatchObject([
        { kind: 'part', channel: '#lobby', nick: 'alice', reason: 'later' },
        { kind: 'join', channel: '#lobby', nick: 'alice' },
        { kind: 'notice', channel: '#lobby', nick: 'alice', text: 'note', isDirect: false },
        { kind: 'notice', channel: 'alice', nick: 'alice', text: 'psst', isDirect: true },
        { kind: 'topic', channel: '#lobby', nick: 'olga', topic: 'news' },
        {
          kind: 'mode',
          nick: 'olga',
          changes: [
            { ...voice, added: true },
            { mode: 'k', added: true },
            { mode: 'm', added: true },
          ],
        },
        { kind: 'mode', nick: 'olga', changes: [{ ...voice, added: false }] },
        { kind: 'nick', channel: '#lobby', nick: 'alice', newNick: 'alicia' },
        { kind: 'nick', channel: '#other', nick: 'alice', newNick: 'alicia' },
        { kind: 'kick', channel: '#other', nick: 'olga', target: 'alicia', reason: 'out' },
        { kind: 'quit', channel: '#lobby', nick: 'alicia', reason: bye('bye') },
        { kind: 'quit', channel: '#lobby', nick: 'olga', reason: bye('gone') },
        { kind: 'quit', channel: '#other', nick: 'olga', reason: bye('gone') },
      ]);
    expect(events[1]).toEqual({
      type: 'chat.event.incoming',
      kind: 'join',
      producer: 'ircClient',
      subject: 'chat.event.incoming.irc.net.test.#lobby.join',
      moduleUUID: expect.any(String),
      trace: expect.any(String),
      platform: 'irc',
      network: 'net',
      instance: 'test',
      channel: '#lobby',
      channelName: '#lobby',
      user: 'alice',
      nick: 'alice',
      ident: expect.stringMatching(/^~?alice$/),
      userHost: '127.0.0.1',
      botNick: 'bot',
      timestamp: expect.any(String),
      isDirect: false,
    });
    expect(JSON.stringify(events)).not.toContain('sesame');
    expect(messages).toEqual([]);
  });
});

it('makes nobody an owner where q is a list mode, and survives a bare MODE', async () => {
  const { irc, caughtUp, events, control } = await onScript({
    support: 'PREFIX=(ov)@+ CHANMODES=bq,k,l,imnt',
    members: ['bob'],
  });
  irc.send(':olga!o@o.test MODE #lobby\r\n:irc.test MODE #lobby +q-o bob!*@* bob');
  await caughtUp();
  const changes = [
    { mode: 'q', added: true, target: 'bob!*@*' },
    { mode: 'o', added: false, target: 'bob' },
  ];
  expect(events).toMatchObject([{ nick: 'irc.test', changes }]);
  expect(await control('get-modes-for-user', { channel: '#lobby', nick: 'bob' })).toEqual({
    channel: '#lobby',
    nick: 'bob',
    modes: [],
    isChannelAdmin: false,
  });
});
