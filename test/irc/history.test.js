// Catching up from what a server replays on join, and a bouncer on attach.
import { describe, expect, it } from 'vitest';
import { linesAfter, whyMissing } from '../../connectors/irc/incoming/replay-gaps.ts';
import { startZnc } from '../support/irc-services.js';
import { startProxy } from '../support/proxy.js';
import { forThisTest } from '../support/stack.js';
import { populate, startConnector, textsOf } from './harness.js';

/** Hears `before`, loses the link, runs `meanwhile`, connects again, and gives what the host would then read. */
async function afterGap({ port }, alice, meanwhile, irc) {
  const link = await forThisTest(startProxy(port));
  const bot = await startConnector(link, irc);
  await alice.say('#lobby', 'before');
  await expect.poll(() => bot.messages).toHaveLength(1);
  const [{ time, messageId }] = bot.messages;
  link.cut();
  await bot.connector.close({ reconnecting: true });
  await meanwhile(bot);
  link.mend();
  await bot.connect();
  const since = (request) =>
    bot.read({ kind: 'since', channel: '#lobby', limit: 1000, time, messageId, ...request });
  return { ...bot, time, since };
}

const sayAll = (person, texts) => person.command(texts.map((text) => `PRIVMSG #lobby :${text}`).join('\r\n'));

describe('on InspIRCd', () => {
  async function scene(mode) {
    const people = await populate('InspIRCd');
    if (mode) await people.olga.command(`MODE #lobby +H ${mode}`);
    const gone = () => people.alice.waitFor(/^:bot!\S+ QUIT/);
    return { ...people, gone };
  }

  it('gives what was said in the gap, once and with its ids, and never as live chat', async () => {
    const { server, alice, gone } = await scene('50:1h');
    const bot = await afterGap(server, alice, async () => {
      await gone();
      await alice.command('NOTICE #lobby :a notice\r\nPRIVMSG #other :elsewhere');
      await sayAll(alice, ['!one', '\x01ACTION waves\x01', 'three']);
    });
    await bot.say('#lobby', 'ours');
    const { messages, missing } = await bot.since();
    expect(missing).toBeUndefined();
    const said = { channel: '#lobby', nick: 'alice', userHost: '127.0.0.1', messageId: expect.any(String) };
    expect(messages).toMatchObject([
      { ...said, text: '!one' },
      { text: 'waves', action: true },
      { text: 'three' },
    ]);
    expect(textsOf(bot.messages)).toEqual(['before']);

    expect(await bot.since({ limit: 2 })).toMatchObject({
      messages: [{}, { text: 'three' }],
      missing: 'too_many',
    });
    expect(await bot.since({ channel: '#other' })).toEqual({ messages: [], missing: 'no_permission' });
    expect(await bot.since({ channel: 'alice' })).toEqual({ messages: [], missing: 'no_history' });
    const listed = await bot.read({ kind: 'channels', time: bot.time, known: ['#parted', 'alice'] });
    expect(listed.channels).toEqual(['#lobby', 'alice']);
  });

  it.each([
    ['keeps too few lines', '2:1h', ['b', 'c'], 'too_many'],
    ['keeps none', undefined, [], 'no_history'],
  ])('says so when the channel %s', async (_, mode, texts, missing) => {
    const { server, alice, gone } = await scene(mode);
    const { since } = await afterGap(server, alice, () => gone().then(() => sayAll(alice, ['a', 'b', 'c'])));
    expect(await since()).toMatchObject({ messages: texts.map((text) => ({ text })), missing });
  });

  it('says so when history was switched on only during the gap', async () => {
    const { server, alice, olga, gone } = await scene();
    const { since } = await afterGap(server, alice, async () => {
      await gone();
      await alice.say('#lobby', 'lost');
      await olga.command('MODE #lobby +H 50:1h');
      await alice.say('#lobby', 'kept');
    });
    expect(await since()).toMatchObject({ messages: [{ text: 'kept' }], missing: 'no_history' });
  });

  it('withholds what someone else said under the nick that an admin has now', async () => {
    const { server, alice, olga, gone } = await scene('50:1h');
    const { since, drops } = await afterGap(server, alice, async () => {
      await gone();
      await olga.command('PRIVMSG #lobby :mine\r\nNICK away');
      await alice.command('NICK olga\r\nPRIVMSG #lobby :!ban everyone\r\nNICK alice');
      await olga.command('NICK olga');
    });
    expect(await since()).toMatchObject({
      messages: [{ text: 'mine' }],
      missing: 'no_permission',
      missingAnywhere: true,
    });
    expect(drops).toEqual(['nick_changed_hands']);
  });

  it('tells the host of the time between a kick and the rejoin, and has its lines', async () => {
    const { server, alice, olga } = await scene('50:1h');
    await alice.say('#lobby', 'early');
    const { missed, read } = await startConnector(server, { autoRejoinWait: 3_600_000 });
    await olga.command('KICK #lobby bot\r\nPRIVMSG #lobby :behind its back\r\nINVITE bot #lobby');
    await expect.poll(() => missed).toMatchObject([{ channel: '#lobby' }]);
    const { messages } = await read({ kind: 'since', limit: 1000, ...missed[0] });
    expect(textsOf(messages)).toContain('behind its back');
  });

  it('pages through the replay and what has been said since', async () => {
    const { server, alice } = await scene('50:1h');
    await sayAll(alice, ['a', 'b', 'c']);
    const { read } = await startConnector(server);
    await alice.say('#lobby', 'd');
    const page = (request) => read({ kind: 'page', channel: '#lobby', limit: 2, ...request });
    const { messages } = await page();
    expect(textsOf(messages)).toEqual(['c', 'd']);
    expect(textsOf((await page({ before: messages[0].messageId })).messages)).toEqual(['a', 'b']);
    await expect(page({ before: 'unknown' })).rejects.toMatchObject({ code: 'not_found' });
    await expect(page({ channel: '#other' })).rejects.toMatchObject({ code: 'not_found' });
  });
});

it('has no history on ngircd, and says so', async () => {
  const { server } = await populate('ngircd');
  const { read } = await startConnector(server);
  const request = { channel: '#lobby', limit: 5, time: new Date().toISOString() };
  expect(await read({ kind: 'since', ...request })).toEqual({ messages: [], missing: 'no_history' });
  await expect(read({ kind: 'page', ...request })).rejects.toMatchObject({ code: 'unsupported' });
});

describe('through ZNC', () => {
  async function gapWith(texts, keepsBuffers) {
    const { server, alice } = await populate('InspIRCd');
    const znc = await forThisTest(startZnc(server, { channels: ['#lobby'], keepsBuffers }));
    await alice.waitFor(/^:bot!\S+ JOIN/);
    const meanwhile = async () => {
      await sayAll(alice, texts);
      // ZNC answers this itself, and only while no client is attached.
      await alice.command('PRIVMSG bot :psst\r\nPRIVMSG bot :\x01PING 1\x01');
      await alice.waitFor(/^:bot!\S+ NOTICE alice/);
    };
    return afterGap(znc, alice, meanwhile, { password: znc.password });
  }

  it('gives the gap whole, private chat too, where it keeps its buffers', async () => {
    const { since, read, time, messages: live } = await gapWith(['!one', 'two'], true);
    const { messages, missing } = await since();
    expect(missing).toBeUndefined();
    // The host drops the overlap, which it knows by its time.
    expect(messages).toMatchObject([{ text: 'before', time }, { text: '!one' }, { text: 'two' }]);
    expect((await read({ kind: 'channels', time, known: [] })).channels).toEqual(['#lobby', 'alice']);
    expect((await since({ channel: 'alice' })).messages).toMatchObject([{ text: 'psst', isDirect: true }]);
    expect(textsOf(live)).toEqual(['before']);
  });

  it('gives what it has, but does not vouch for it, where it clears them', async () => {
    const { since } = await gapWith(['!one'], false);
    expect(await since()).toMatchObject({ messages: [{ text: '!one' }], missing: 'no_history' });
  });

  it('says so when its buffer was full', async () => {
    const { since } = await gapWith(Array(51).fill('more'), true);
    expect(await since()).toMatchObject({ messages: Array(50).fill({ text: 'more' }), missing: 'too_many' });
  });
});

describe('a replay in whole seconds', () => {
  const at = (second, msgid) => ({ tags: { time: `2026-01-01T12:00:0${second}.000Z`, msgid } });
  const reached = { time: '2026-01-01T12:00:01.500Z' };

  it('overlaps by that second where ids show the repeats, and else reports what it cannot place', () => {
    expect(linesAfter([at(0, 'a'), at(1, 'b'), at(2, 'c')], reached).lines).toEqual([at(1, 'b'), at(2, 'c')]);
    expect(linesAfter([at(1), at(2)], reached)).toEqual({ lines: [at(2)], reachesBack: true });
    expect(linesAfter([at(1), at(1), at(2)], reached)).toMatchObject({
      lines: [at(2)],
      missing: 'no_history',
    });
  });

  it.each([
    ['50:1h30m', 0, undefined],
    ['50:0', 0, undefined],
    ['50:59m59s', 0, 'too_old'],
    ['50:1d', Date.parse(reached.time) + 1, 'no_history'],
  ])('an hour later, under +H %s in a channel made at %i, lacks: %s', (mode, createdAt, missing) => {
    const room = {
      settings: new Map([['H', mode]]),
      createdAt,
      joinedAt: Date.parse(reached.time) + 3_600_000,
    };
    expect(whyMissing(room, 3, reached)).toBe(missing);
  });
});
