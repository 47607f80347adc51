import { describe, expect, it } from 'vitest';
import { BOT } from './fake/index.js';
import { connected, failure, prepare } from './harness.js';
import { ADMIN, ALICE, CLOSED, GENERAL, RANDOM } from './rig.js';

const LONG_AGO = '2020-01-01T00:00:00.000Z';
const textsOf = ({ messages }) => messages.map(({ text }) => text);
const numbered = (from, to) => Array.from({ length: to - from }, (_, n) => `m${from + n}`);

/** A connector that hears nothing live, as after a gap. Whatever `earlier` says is from before `LONG_AGO`. */
async function afterGap(options) {
  const scene = await prepare(options);
  scene.fake.subscriptions.clear();
  await scene.connector.connect();
  let count = 0;
  const read = (request, signal = new AbortController().signal) =>
    scene.connector.readHistory(request, signal);
  return {
    ...scene,
    read,
    since: (channel, more, signal) =>
      read({ kind: 'since', channel, time: LONG_AGO, limit: 1000, ...more }, signal),
    say: (text, more) => scene.workspace.say(GENERAL, ALICE, text, more),
    earlier: (text, more) =>
      scene.workspace.say(GENERAL, ALICE, text, { ts: `${1e9 + count++}.000100`, ...more }),
  };
}

describe('catching up', () => {
  it('gives a message just as it came live', async () => {
    const { workspace, connector, messages, settle } = await connected();
    const attachments = [{ is_share: true, text: '!ban olive' }];
    const parent = workspace.say(GENERAL, ALICE, `<@${BOT.id}> ask <@${ADMIN}>`, { attachments });
    workspace.say(GENERAL, ADMIN, 'yes', { thread_ts: parent });
    await settle();
    for (const live of messages) {
      const request = { kind: 'since', channel: live.channel, time: live.time, limit: 10 };
      const history = await connector.readHistory(request, new AbortController().signal);
      expect(history.messages[0]).toEqual({
        ...live,
        rawEvent: expect.objectContaining({ channel: GENERAL }),
      });
    }
    expect(messages).toHaveLength(2);
  });

  it('gives what came after the place, oldest first, without our own words or the lines about joins', async () => {
    const { workspace, send, say, earlier, since } = await afterGap();
    earlier('old');
    const messageId = say('heard');
    say('one');
    await send('ours');
    await send('ours too', { as: { name: 'carol' } });
    workspace.join(GENERAL, ADMIN);
    say('two');
    expect(await since(GENERAL, { messageId })).toMatchObject({
      messages: [{ text: 'one' }, { text: 'two' }],
      channels: [],
      missing: undefined,
    });
  });

  it('names the threads that had replies, however old they are, and gives each reply once', async () => {
    const { say, earlier, since } = await afterGap();
    const [active, quiet] = [earlier('active'), earlier('quiet')];
    for (const thread_ts of [active, quiet]) earlier('old reply', { thread_ts });
    say('reply', { thread_ts: active });
    say('to all', { thread_ts: active, subtype: 'thread_broadcast' });
    expect(await since(GENERAL)).toMatchObject({ messages: [], channels: [`${GENERAL}:${active}`] });
    expect(textsOf(await since(`${GENERAL}:${active}`))).toEqual(['reply', 'to all']);
  });

  it("finds a thread's replies from before the channel's own last message", async () => {
    const { say, earlier, since, read } = await afterGap();
    const parent = earlier('parent');
    say('reply', { thread_ts: parent });
    await read({ kind: 'channels', time: LONG_AGO, known: [] });
    const { channels } = await since(GENERAL, { time: new Date(Date.now() + 60_000).toISOString() });
    expect(channels).toEqual([`${GENERAL}:${parent}`]);
  });

  it.each([
    [1000, undefined],
    [1300, 'too_many'],
  ])('gives the newest 1,000 of %i, in a channel and in a thread', async (count, missing) => {
    const { say, earlier, since } = await afterGap();
    const thread_ts = earlier('parent');
    for (const text of numbered(0, count)) [{}, { thread_ts }].forEach((more) => say(text, more));
    for (const channel of [GENERAL, `${GENERAL}:${thread_ts}`]) {
      const history = await since(channel);
      expect([textsOf(history), history.missing]).toEqual([numbered(count - 1000, count), missing]);
    }
  });

  it('lets a nick stand as the channel for one who spoke in the gap, within the hour', async () => {
    const { workspace, send, say, since } = await afterGap();
    workspace.say(GENERAL, ADMIN, 'years ago', { ts: '1600000000.000100' });
    say('!help');
    await since(GENERAL);
    expect(await send('psst', { channel: 'alice' })).toHaveLength(1);
    await expect(send('psst', { channel: 'olga' })).rejects.toMatchObject({ code: 'not_found' });
  });

  it('reads a quiet channel with one request, however long its past', async () => {
    const { fake, earlier, since } = await afterGap();
    numbered(0, 900).forEach((text) => earlier(text));
    expect(textsOf(await since(GENERAL))).toEqual([]);
    expect(fake.callsTo('conversations.history')).toHaveLength(1);
  });

  it('lists the channels in which chat was heard first, then the rest and the private chats', async () => {
    const { fake, workspace, connector, read } = await afterGap();
    await connector.join(RANDOM);
    const direct = workspace.directChannel(ALICE).id;
    const known = [`${RANDOM}:1.000001`, CLOSED];
    const channels = async () => (await read({ kind: 'channels', time: LONG_AGO, known })).channels;
    expect(await channels()).toEqual([RANDOM, `${RANDOM}:1.000001`, GENERAL, direct]);
    const { parents } = await read({ kind: 'channels', time: LONG_AGO, known });
    expect(parents).toEqual({ [known[0]]: RANDOM });
    fake.scopes.delete('im:read');
    expect(await channels()).toEqual([RANDOM, `${RANDOM}:1.000001`, GENERAL]);
  });

  it('says why history cannot be had, and finds nothing in a deleted thread', async () => {
    const { fake, since } = await afterGap();
    await expect(since(CLOSED)).rejects.toMatchObject({ code: 'forbidden' });
    expect(await since(`${GENERAL}:1.000001`)).toEqual({ messages: [] });
    fake.scopes.delete('channels:history');
    await expect(since(GENERAL)).rejects.toMatchObject(failure('forbidden', 'channels:history'));
  });

  it("waits at Slack's limit, while replies, queries and get-history go on", async () => {
    const { fake, connector, send, since, read } = await afterGap({ config: { floodControl: true } });
    await Promise.all(Array.from({ length: 45 }, () => since(GENERAL)));
    const stop = new AbortController();
    const waiting = since(GENERAL, {}, stop.signal).catch((error) => error);
    expect(await send('a reply')).toHaveLength(1);
    expect(await connector.getModes(GENERAL, 'olga')).toEqual(['a']);
    expect(textsOf(await read({ kind: 'page', channel: GENERAL, limit: 5 }))).toEqual(['a reply']);
    stop.abort();
    expect(await waiting).toMatchObject({ code: 'timeout' });
    expect(fake.callsTo('conversations.history').map(({ status }) => status)).toEqual(Array(46).fill(200));
  });

  it('goes on after a 429, and through pages of 15', async () => {
    const { fake, say, since } = await afterGap();
    fake.historyPageSize = 15;
    numbered(0, 40).forEach((text) => say(text));
    fake.failNext('conversations.history', {});
    fake.failNext('conversations.history', { status: 429, headers: { 'retry-after': 1 } });
    expect(textsOf(await since(GENERAL))).toEqual(numbered(0, 40));
  });
});

describe('a page of history', () => {
  it('gives the newest, or those just before a message, in a channel and in a thread', async () => {
    const { say, read } = await afterGap();
    const ids = numbered(0, 300).map((text) => say(text));
    const replies = ['a', 'b', 'c'].map((text) => say(text, { thread_ts: ids[0] }));
    const page = async (channel, limit, before) =>
      textsOf(await read({ kind: 'page', channel, limit, before }));
    expect(await page('#general', 2)).toEqual(['m298', 'm299']);
    expect(await page(GENERAL, 200, ids[250])).toEqual(numbered(50, 250));
    expect(await page(`${GENERAL}:${ids[0]}`, 2)).toEqual(['b', 'c']);
    expect(await page(`${GENERAL}:${ids[0]}`, 50, replies[1])).toEqual(['m0', 'a']);
    await expect(page(GENERAL, 2, 'yesterday')).rejects.toMatchObject(failure('invalid_request', 'before'));
  });
});

describe('events that Slack withholds', () => {
  it('tells the host from when chat may be missing', async () => {
    const { fake, misses } = await connected();
    fake.events.deliver({ type: 'app_rate_limited', minute_rate_limited: 1_700_000_040 });
    await expect.poll(() => misses).toEqual(['2023-11-14T22:14:00.000Z']);
  });
});
