import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, startStack } from '../support/stack.js';

async function start(overrides, options) {
  const irc = await forThisTest(startScriptedIrc());
  const stack = await startStack(
    { connections: [ircConnection(irc, { network: 'irc.example.net', ...overrides })] },
    options,
  );
  return { irc, ...stack };
}

describe('the subjects that modules send on', () => {
  it.each([
    ['instance and channel', 'test.#node.js', {}],
    ['network, instance and channel', 'irc.example.net.test.#node.js', {}],
    ['encoded names', 'irc%2Eexample%2Enet.test.#node%2Ejs', {}],
    [
      'network and channel, with the instance in the payload',
      'irc.example.net.#node.js',
      { instance: 'test' },
    ],
    ['another channel than the payload names', 'test.#wrong', {}],
  ])('work with %s', async (_, rest, fields) => {
    const { irc, request } = await start();
    const receipt = await request(`chat.message.outgoing.irc.${rest}`, {
      channel: '#node.js',
      text: 'hi',
      trace: 't1',
      ...fields,
    });
    expect(receipt).toEqual({ ok: true, trace: 't1', messageIds: [] });
    expect(irc.lines.filter((line) => line.startsWith('PRIVMSG'))).toEqual(['PRIVMSG #node.js :hi']);
  });

  it('send one publish once, where a name equals the network and another connection shares it', async () => {
    const [first, second] = [await forThisTest(startScriptedIrc()), await forThisTest(startScriptedIrc())];
    const { request, send } = await startStack({
      connections: [
        ircConnection(first, { name: 'libera', network: 'libera' }),
        ircConnection(second, { name: 'other', network: 'libera' }),
      ],
    });
    const publish = (rest, text, instance) =>
      request(`chat.message.outgoing.irc.${rest}.#lobby`, { channel: '#lobby', text, instance });
    await publish('libera', 'a');
    await publish('libera.libera', 'b');
    await publish('libera.other', 'c');
    await publish('libera', 'd', 'other');
    for (const subjectChannel of ['#LOBBY', '#elsewhere'])
      await request(`chat.message.outgoing.irc.libera.other.${subjectChannel}`, {
        channel: '#lobby',
        text: 'e',
      });
    await send('#lobby', 'end', { instance: 'libera' });
    expect(first.said()).toEqual(['a', 'b', 'end']);
    expect(second.said()).toEqual(['c', 'd', 'e', 'e']);
  });

  it("leave another gateway's messages alone", async () => {
    const { irc, nc, send, failures } = await start();
    nc.publish(
      'chat.message.outgoing.irc.test.#lobby',
      JSON.stringify({ channel: '#lobby', text: 'no', instance: 'theirs' }),
    );
    nc.publish('chat.message.outgoing.irc.theirs.#lobby', '{');
    await send('#lobby', 'yes');
    expect(irc.said()).toEqual(['yes']);
    expect(failures).toEqual([]);
  });

  it('refuse a message that names only the network', async () => {
    const { request } = await start();
    const receipt = await request('chat.message.outgoing.irc.irc.example.net.#lobby', {
      channel: '#lobby',
      text: 'hi',
    });
    expect(receipt).toMatchObject({ code: 'invalid_request', error: expect.stringContaining('"instance"') });
  });

  it('carry actions, notices and private notices', async () => {
    const { irc, send, request } = await start();
    await send('#lobby', 'a', { kind: 'action' });
    await send('#lobby', 'b', { type: 'action.outgoing' });
    await send('#lobby', 'c', { kind: 'notice' });
    await request('chat.notice.outgoing.irc.test', { target: 'alice', text: 'd' });
    await send(null, 'e', { channelId: '#lobby', format: null, mentions: null, surprise: 1 });
    expect(irc.lines.filter((line) => /^(PRIVMSG|NOTICE)/.test(line))).toEqual([
      'PRIVMSG #lobby :\x01ACTION a\x01',
      'PRIVMSG #lobby :\x01ACTION b\x01',
      'NOTICE #lobby :c',
      'NOTICE alice :d',
      'PRIVMSG #lobby :e',
    ]);
  });
});

describe('receipts', () => {
  it('go to the replyChannel', async () => {
    const { nc, record } = await start();
    const receipts = record('my.receipts');
    nc.publish(
      'chat.message.outgoing.irc.test.#lobby',
      JSON.stringify({ channel: '#lobby', text: 'hi', trace: 't', replyChannel: 'my.receipts' }),
    );
    await expect.poll(() => receipts).toEqual([{ ok: true, trace: 't', messageIds: [] }]);
  });

  it.each(['a b', 'a\r\nPUB evil 0', 'a.>', 'a..b', '$JS.API.STREAM.DELETE.x', 'x'.repeat(5000), 7])(
    'are refused the replyChannel %j',
    async (replyChannel) => {
      const { irc, send } = await start();
      expect(await send('#lobby', 'hi', { replyChannel })).toMatchObject({ code: 'invalid_request' });
      expect(await send('#lobby', 'next')).toMatchObject({ ok: true });
      expect(irc.said()).toEqual(['next']);
    },
  );

  it('are published, logged and counted for a failure that nobody asked about', async () => {
    const { irc, nc, failures, logs, metric } = await start();
    irc.handlers.PRIVMSG = (client) => client.numeric(404, '#lobby :Cannot send to channel');
    nc.publish(
      'chat.message.outgoing.irc.test.#lobby',
      JSON.stringify({ channel: '#lobby', text: 'my words', trace: 't' }),
    );
    const failure = {
      ok: false,
      trace: 't',
      code: 'forbidden',
      platform: 'irc',
      instance: 'test',
      channel: '#lobby',
    };
    await expect.poll(() => failures).toMatchObject([failure]);
    expect(logs).toContainEqual(expect.objectContaining({ level: 'warn', trace: 't', code: 'forbidden' }));
    expect(JSON.stringify(logs)).not.toContain('my words');
    expect(await metric('messages_total', { direction: 'outgoing', result: 'error' })).toBe(1);
  });

  it("of one gateway are not disturbed by another's", async () => {
    const { nats, send } = await start();
    const other = await forThisTest(startScriptedIrc());
    await startGateway({ connections: [ircConnection(other, { name: 'other' })] }, { nats });
    expect(await send('#lobby', 'hi', { instance: 'other' })).toMatchObject({ ok: true });
    expect(other.said()).toEqual(['hi']);
  });
});

describe('a bad payload', () => {
  const SUBJECT = 'chat.message.outgoing.irc.test.#lobby';

  it('is refused and counted, and the next message goes through', async () => {
    const { irc, request, send, metric } = await start();
    const bad = [
      '{',
      'null',
      '',
      '[]',
      '{"text":5}',
      '{"text":"no channel"}',
      '{"channel":"#lobby","text":" "}',
      '{"channel":"#lobby","text":"a","format":"html"}',
    ];
    for (const payload of bad)
      expect(await request(SUBJECT, payload)).toMatchObject({ ok: false, code: 'invalid_request' });
    expect(await send('#lobby', 'é'.repeat(32 * 1024 + 1))).toMatchObject({ code: 'too_large' });
    expect(await send('#lobby', 'good')).toMatchObject({ ok: true });
    expect(irc.said()).toEqual(['good']);
    expect(await metric('errors_total', { type: 'invalid_request' })).toBe(bad.length);
  });

  it('of any bytes or shape gets an answer, and never an internal error', async () => {
    const { irc, request, send, logs } = await start();
    const value = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.string({ unit: 'binary' }),
      fc.constantFrom('#lobby', 'markdown', 1),
    );
    const record = (keys, extra) =>
      fc.record({ ...Object.fromEntries(keys.map((key) => [key, value])), ...extra }, { requiredKeys: [] });
    const junk = fc.oneof(fc.uint8Array(), fc.json());
    const sends = record([
      'channel',
      'channelId',
      'target',
      'text',
      'type',
      'trace',
      'format',
      'mentions',
      'replyTo',
    ]);
    const action = fc.constantFrom(
      'list-users-in-channel',
      'get-modes-for-user',
      'kick',
      'part',
      'set-topic',
      'typing',
      '__proto__',
    );
    const controls = fc.record({
      action: fc.oneof(action, value),
      data: fc.oneof(record(['channel', 'nick', 'offset', 'limit', 'reason', 'topic']), value),
    });
    const isAnswered = (subject) => async (payload) =>
      void expect((await request(subject, payload)).code).not.toBe('internal');

    await fc.assert(fc.asyncProperty(fc.oneof(junk, sends, sends), isAnswered(SUBJECT)), { numRuns: 400 });
    await fc.assert(
      fc.asyncProperty(fc.oneof(junk, controls, controls), isAnswered('control.chatConnectors.irc.test')),
      { numRuns: 400 },
    );
    await fc.assert(fc.asyncProperty(junk, isAnswered('stats.uptime')), { numRuns: 50 });
    expect(await send('#lobby', 'still here')).toMatchObject({ ok: true });
    expect(
      irc.lines.filter((line) => !/^(CAP|NICK|USER|JOIN|PING|PRIVMSG|WHO|KICK|PART|TOPIC) /.test(line)),
    ).toEqual([]);
    expect(logs.filter(({ level }) => level === 'error')).toEqual([]);
  });

  it('past each limit is refused, under a heap of 96 MiB', async () => {
    const { irc, request, send, nc, control, metric } = await start(
      {},
      { ownProcess: true, nodeOptions: ['--max-old-space-size=96'] },
    );
    expect(await send('#lobby', 'x'.repeat(900_000))).toMatchObject({ code: 'too_large' });
    expect(await send('#lobby', 'x\n'.repeat(30_000))).toMatchObject({ code: 'too_large' });
    expect(await send('#lobby', 'x', { mentions: Array(400_000).fill(0) })).toMatchObject({
      code: 'invalid_request',
    });
    expect(await request(SUBJECT, '['.repeat(400_000) + ']'.repeat(400_000))).toMatchObject({
      code: 'invalid_request',
    });

    const { socket } = irc.clients[0];
    for (let count = 0; count < 200; count++) socket.write(Buffer.alloc(1024 * 1024, 'x'));
    socket.write('\r\n');
    expect(await send('#lobby', 'after the long line')).toMatchObject({ ok: true });
    expect(await metric('messages_dropped_total', { reason: 'line_too_long' })).toBe(1);

    irc.handlers.PING = () => {};
    const large = JSON.stringify({ channel: '#lobby', text: 'word '.repeat(12_000) });
    for (let count = 0; count < 1500; count++) {
      nc.publish(SUBJECT, large);
      if (count % 100 === 0) await control('list-channels');
    }
    expect(await request(SUBJECT, large)).toMatchObject({ code: 'queue_full' });
    expect(await metric('outbox_depth')).toBe(Math.floor((16 * 1024 * 1024) / 60_000));
  });
});
