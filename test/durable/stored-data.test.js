import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, watchBus } from '../support/stack.js';
import { startDurable as start, STREAM } from './stack.js';

it('what release 0.1.0 left behind is carried on: its pending sends, its backlog and its channels', async () => {
  // A dump of both streams, after that release had been stopped in the middle of a slow channel.
  const dump = JSON.parse(readFileSync(new URL('stored-by-0.1.0.json', import.meta.url), 'utf8'));
  const [outbox, bucket] = [STREAM, 'KV_chat-gateway'].map((name) =>
    dump.streams.find(({ config }) => config.name === name),
  );
  const nats = await forThisTest(startNats({ jetStream: true }));
  const { nc, record, send, failures } = await watchBus(nats);
  const { streams } = await nc.jetstreamManager();
  // As this server made them, since a newer one adds defaults of its own.
  const made = await Promise.all(dump.streams.map(({ config }) => streams.add(config)));
  for (const [subject, text] of outbox.messages) nc.publish(subject, text);
  await expect.poll(async () => (await streams.info(STREAM)).state.messages).toBe(outbox.messages.length);
  for (const [subject, text] of bucket.messages) {
    const value = JSON.parse(text);
    // The messages have just been stored again, so the cursor's time must follow.
    if (value.next)
      value.lastTime = (await streams.getMessage(STREAM, { seq: value.next - 1 })).time.getTime();
    await nc.jetstream().publish(subject, JSON.stringify(value));
  }

  const receipts = record('receipts');
  const irc = await forThisTest(startScriptedIrc());
  const connections = [ircConnection(irc, { channels: ['#lobby', '#quiet'] })];
  await startGateway({ bus: { durable: true, failover: true }, connections }, { nats });
  const ours = outbox.messages
    .map(([, text]) => JSON.parse(text))
    .filter(({ instance }) => instance === 'test');
  for (const [channel, before] of Object.entries(dump.said)) {
    await send(channel, 'end');
    const texts = ours.filter((each) => each.channel === channel).map(({ text }) => text);
    expect([...before, ...irc.said(channel)]).toEqual([...texts, 'end']);
  }
  expect([receipts.length, failures]).toEqual([ours.length - Object.values(dump.said).flat().length, []]);
  expect(irc.lines.filter((line) => line.startsWith('JOIN'))).toEqual(['JOIN #lobby', 'JOIN #ops sesame']);
  for (const { config } of made) expect((await streams.info(config.name)).config).toEqual(config);
});

describe('stored data', () => {
  it('in format 1 is opened whole', async () => {
    const nats = await forThisTest(startNats({ jetStream: true }));
    const { nc, send } = await watchBus(nats);
    const subjects = ['chat.*.outgoing.irc.>'];
    await (
      await nc.jetstreamManager()
    ).streams.add({
      name: STREAM,
      description: 'chat-gateway outbox, format 1, id abc',
      subjects,
      no_ack: true,
    });
    for (const text of ['1', '2', '3', '4', '5'])
      nc.publish('chat.message.outgoing.irc.test.#lobby', JSON.stringify({ channel: '#lobby', text }));
    const bucket = await nc.jetstream().views.kv('chat-gateway');
    await bucket.put(
      'cursor.irc.test',
      '{"format":1,"stream":"abc","next":5,"lastTime":4102444800000,"pending":[[2,3]]}',
    );
    await bucket.put(
      'lease.irc.test',
      '{"format":1,"holder":null,"channels":{"joined":[{"channel":"#ops","key":"k"}],"parted":["#lobby"]}}',
    );

    const irc = await forThisTest(startScriptedIrc());
    await startGateway(
      { bus: { durable: true, failover: true }, connections: [ircConnection(irc)] },
      { nats },
    );
    await send('#lobby', '6');
    expect(irc.said()).toEqual(['2', '3', '5', '6']);
    expect(irc.lines.filter((line) => line.startsWith('JOIN'))).toEqual(['JOIN #ops k']);
  });

  it('in a later format is refused, and left as it is', async () => {
    const { nats, nc, stop, irc } = await start();
    await stop();
    const bucket = await nc.jetstream().views.kv('chat-gateway');
    await bucket.put('cursor.irc.test', '{"format":2}');
    const gateway = await startGateway(
      { bus: { durable: true }, connections: [ircConnection(irc)] },
      { nats, ready: false },
    );
    await gateway.logged(/cursor.irc.test .* not in format 1/);
    expect((await gateway.http('/readyz')).text).toContain('not in format 1');
    await gateway.stop();
    expect((await bucket.get('cursor.irc.test')).string()).toBe('{"format":2}');
  });
});
