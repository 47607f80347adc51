import { describe, expect, it } from 'vitest';
import { ircConnection, startStack } from '../support/stack.js';
import {
  offering,
  onRealServer,
  onScript,
  populate,
  SERVER_NAMES,
  startBot,
  takeHeard,
  textsOf,
} from './harness.js';

const UUID = expect.stringMatching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
const ISO_TIME = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);

describe.each(SERVER_NAMES)('what people say on %s', (name) => {
  const isModern = name === 'InspIRCd';
  const ident = isModern ? 'alice' : '~alice';

  it.each(['standard', 'connector-irc'])('fills every field of the %s envelope', async (dialect) => {
    const { server, alice } = await populate(name);
    const connection = ircConnection(server, { network: 'irc.test', commands: { commonPrefixRegex: '^!' } });
    const { heard } = await startStack({ dialect, connections: [connection] });
    await alice.command('NICK Alicia');
    await alice.say('#lobby', '!ping  :now');

    const envelope = await heard('!ping  :now');
    const isStandard = dialect === 'standard';
    const tags = isModern ? { time: envelope.timestamp, msgid: expect.any(String) } : {};
    expect(envelope).toEqual({
      type: 'chat.message.incoming',
      producer: 'ircClient',
      subject: `chat.message.incoming.irc.${isStandard ? 'irc%2Etest.test.#lobby.Alicia' : `test.#lobby.${ident}`}`,
      moduleUUID: UUID,
      trace: UUID,
      platform: 'irc',
      network: 'irc.test',
      instance: 'test',
      channel: '#lobby',
      channelName: '#lobby',
      user: isStandard ? 'Alicia' : ident,
      nick: 'Alicia',
      ident,
      userHost: '127.0.0.1',
      text: '!ping  :now',
      botNick: 'bot',
      commonPrefixRegex: '^!',
      timestamp: ISO_TIME,
      time: isModern && !isStandard ? Date.parse(tags.time) : undefined,
      isDirect: false,
      messageId: tags.msgid,
      rawEvent: {
        type: 'privmsg',
        nick: 'Alicia',
        ident,
        hostname: '127.0.0.1',
        target: '#lobby',
        message: '!ping  :now',
        tags,
      },
    });
  });

  it('tells apart actions, format codes, mentions, notices, CTCP and private messages', async () => {
    const { alice, heard, send, messages } = await onRealServer(name, {
      ident: { nick: 'bot', version: '1.10' },
    });
    const coloured = 'build \x02404\x02 \x0304,01failed\x03';
    await alice.command('NOTICE #lobby :!deploy');
    for (const text of ['\x01PING 1\x01', '\x01VERSION\x01', '\x01VERSION\x01']) await alice.say('bot', text);
    for (const text of ['\x01ACTION waves\x01', coloured, 'BOT: hi', 'robots'])
      await alice.say('#lobby', text);
    await alice.say('BOT', 'psst');

    const direct = await heard('psst');
    expect(textsOf(messages)).toEqual(['waves', coloured, 'BOT: hi', 'robots', 'psst']);
    expect(messages[0]).toMatchObject({ action: true, rawEvent: { type: 'action' } });
    expect(messages[1].plainText).toBe('build 404 failed');
    expect(messages.filter((each) => each.mentionsBot)).toEqual([messages[2]]);
    expect(direct).toMatchObject({ channel: 'alice', channelName: 'alice', isDirect: true });

    await send(direct.channel, 'yes?');
    expect(await takeHeard(alice)).toEqual([
      { nick: 'bot', verb: 'NOTICE', target: 'alice', text: '\x01VERSION 1.10\x01' },
      { nick: 'bot', verb: 'PRIVMSG', target: 'alice', text: 'yes?' },
    ]);
  });

  it('reads UTF-8, and windows-1252 where a text is not UTF-8', async () => {
    const { alice, heard, messages } = await onRealServer(name, { channels: ['#café'] });
    await alice.command('JOIN #café');
    for (const bytes of [Buffer.from('öl'), [0x63, 0x61, 0x66, 0xe9], [0x35, 0x80]])
      alice.socket.write(
        Buffer.concat([Buffer.from('PRIVMSG #café :'), Buffer.from(bytes), Buffer.from('\r\n')]),
      );
    // The server has to cut these, and one of the two within a character.
    for (const lead of ['', 'x']) await alice.say('#café', lead + 'ö'.repeat(245));
    await alice.say('#café', 'end');

    await heard('end');
    expect(textsOf(messages).map((text) => text.slice(0, 4))).toEqual([
      'öl',
      'café',
      '5€',
      'öööö',
      'xööö',
      'end',
    ]);
    expect(new Set(messages.map(({ channel }) => channel))).toEqual(new Set(['#café']));
  });

  it('keeps to the spelling of the config, and withholds what ignored people say', async () => {
    const { server, olga, alice, others } = await populate(name, { others: ['Spammer'] });
    for (const person of [olga, alice, ...others]) await person.command('JOIN #Dev.JS');
    const ignore = { users: ['spam*!*@*', '*olga@127.0.0.?'] };
    const { heard, messages } = await startBot(server, { channels: ['#dev.js'], network: 'net', ignore });
    await others[0].say('#Dev.JS', 'buy');
    await olga.say('bot', 'sell');
    await alice.say('#DEV.JS', 'one');
    await alice.say('#Dev.JS', 'two');

    await heard('two');
    const place = { channel: '#dev.js', subject: 'chat.message.incoming.irc.net.test.#dev%2Ejs.alice' };
    expect(messages).toMatchObject([place, place]);
  });
});

describe('what only InspIRCd has', () => {
  it('leaves out replayed history and other bots, and reads audiences and replies', async () => {
    const { server, olga, alice } = await populate('InspIRCd');
    await olga.command('MODE #lobby +H 10:1h');
    await alice.say('#lobby', '!deploy');
    const { heard, messages } = await startBot(server);
    await alice.command('MODE alice +B\r\nPRIVMSG #lobby :beep');
    await olga.command('MODE #lobby +o bot\r\nCAP REQ :message-tags batch server-time');
    await olga.command('@+draft/reply=abc PRIVMSG @#lobby :hi');

    await heard('hi');
    expect(messages).toMatchObject([{ channel: '#lobby', audience: '@', isDirect: false, replyTo: 'abc' }]);
    expect((await olga.command('PART #lobby\r\nJOIN #lobby')).join('\n')).toContain(':!deploy');
  });
});

describe('what only a script can send', () => {
  const joinAtNoon = (client, [channel]) =>
    client.send(`@time=2026-01-01T12:00:00.000Z :${client.mask} JOIN ${channel}`);
  const at = (time, text, tags = '') =>
    `@time=2026-01-01T${time}.000Z${tags} :alice!a@a.test PRIVMSG #lobby :${text}`;

  it('publishes a live line with a lagging clock, where history comes in batches', async () => {
    const { irc, caughtUp, messages } = await onScript({
      handlers: { ...offering('batch server-time'), JOIN: joinAtNoon },
    });
    irc.send(
      ':irc.test BATCH +outer chathistory #lobby\r\n@batch=outer :irc.test BATCH +inner draft/multiline',
    );
    irc.send(at('11:00:00', 'old', ';batch=outer'));
    irc.send(at('11:00:00', 'old and nested', ';batch=inner'));
    irc.send(':irc.test BATCH -inner\r\n:irc.test BATCH -outer\r\n:irc.test BATCH +outer netjoin');
    irc.send(at('11:59:30', 'lagging'));
    irc.send(at('11:59:31', 'in a live batch', ';batch=outer'));
    await caughtUp();
    expect(textsOf(messages)).toEqual(['lagging', 'in a live batch']);
  });

  it('knows history by its time where there are no batches, and says that it dropped it', async () => {
    const { irc, caughtUp, messages, logs } = await onScript({
      handlers: { ...offering('server-time'), JOIN: joinAtNoon },
    });
    irc.send(at('11:00:00', '!deploy'));
    irc.send(at('12:00:01', 'live'));
    await caughtUp();
    expect(textsOf(messages)).toEqual(['live']);
    expect(logs).toContainEqual(expect.objectContaining({ reason: 'older_than_join' }));
  });

  it('reads unusual targets and the account, and leaves out broadcasts', async () => {
    const { irc, caughtUp, messages } = await onScript(
      { support: 'CHANTYPES=#& STATUSMSG=&@' },
      { channels: ['&local'] },
    );
    for (const target of ['@&local', '&local', 'bot@irc.test', '$*.test'])
      irc.send(`@account=al :alice!a@a.test PRIVMSG ${target} :hi`);
    irc.send(':alice!a@a.test PRIVMSG &local');
    await caughtUp();
    expect(messages.map(({ channel, audience, account }) => [channel, audience, account])).toEqual([
      ['&local', '@', 'al'],
      ['&local', undefined, 'al'],
      ['alice', undefined, 'al'],
    ]);
  });

  it('keeps a character whole that is divided between two reads', async () => {
    const { irc, heard } = await onScript();
    const bytes = Buffer.from(':a!a@a PRIVMSG #lobby :first\r\n:a!a@a PRIVMSG #lobby :ö\r\n');
    irc.clients[0].socket.write(bytes.subarray(0, -3));
    await heard('first');
    irc.clients[0].socket.write(bytes.subarray(-3));
    expect(await heard('ö')).toMatchObject({ channel: '#lobby' });
  });

  it('reads another fallback encoding', async () => {
    const { irc, heard } = await onScript({}, { irc: { fallbackEncoding: 'koi8-r' } });
    irc.clients[0].socket.write(Buffer.from(':a!a@a PRIVMSG #lobby :\xc4\xc1\r\n', 'latin1'));
    expect(await heard('да')).toMatchObject({ channel: '#lobby' });
  });

  it('takes a line of 16 KiB, and drops and counts longer ones', async () => {
    const { irc, caughtUp, messages, metric } = await onScript();
    const head = ':a!a@a PRIVMSG #lobby :';
    for (const length of [16_384, 16_385, 3_000_000]) irc.send(head.padEnd(length, 'x'));
    await caughtUp();
    expect(messages.map(({ text }) => head.length + text.length)).toEqual([16_384]);
    expect(await metric('messages_dropped_total', { reason: 'line_too_long' })).toBe(2);
  });
});
