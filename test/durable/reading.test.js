import { headers } from 'nats';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { startLeafPair } from '../support/nats-cluster.js';
import { startProxy } from '../support/proxy.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, startStack, watchBus } from '../support/stack.js';
import { numbered, publisher, startDurable, STREAM, whileStreamMisses } from './stack.js';

/** The subjects of all requests about the stream from now on, other than for its state. */
async function recordReads(nc) {
  const reads = [];
  const note = (_, { subject }) =>
    subject.includes(STREAM) && !subject.includes('.INFO.') && reads.push(subject);
  nc.subscribe('$JS.API.>', { callback: note });
  await nc.flush();
  return reads;
}

describe('reading the stream', () => {
  it("takes no round trip for each of another instance's sends", async () => {
    const { nats, nc, irc, publish, stop, restart } = await startDurable();
    await stop();
    for (const text of numbered(2000)) publish(text, { to: 'other' });
    publish('ours');
    const reads = await recordReads(nc);
    await restart({ nats: await forThisTest(startProxy(nats.port, { delayMs: 5 })) });
    await expect.poll(() => irc.said()).toEqual(['ours']);
    expect(reads.length).toBeLessThan(20);
  });

  it('takes one consumer for 50 connections', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const names = numbered(50, 'c');
    const connections = names.map((name) => ircConnection(irc, { name }));
    const { nc, send } = await startStack({ bus: { durable: true }, connections });
    const { consumers } = await nc.jetstreamManager();
    await expect.poll(() => consumers.list(STREAM).next()).toHaveLength(1);
    const reads = await recordReads(nc);
    await Promise.all(names.map((instance) => send('#lobby', instance, { instance })));
    expect(irc.said().sort()).toEqual(names.sort());
    expect(reads.length).toBeLessThan(5);
  });

  it('a connection that is far behind holds up no other, and catches up in order', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const slowIrc = await forThisTest(startScriptedIrc());
    const link = await forThisTest(startProxy(slowIrc.port));
    const connections = [
      ircConnection(irc),
      ircConnection(link, { name: 'slow', irc: { autoReconnectMaxRetries: 1000 } }),
    ];
    const { nc, send, failures, metric } = await startStack({ bus: { durable: true }, connections });
    const held = new Promise((resolve) => (slowIrc.handlers.PING = (_, __, answer) => resolve(answer)));
    const texts = numbered(16_000);
    for (const text of texts) publisher(nc)(text, { to: 'slow' });
    expect(await send('#lobby', 'quick')).toMatchObject({ ok: true });
    expect(await metric('outbox_depth', { instance: 'slow' })).toBe(10_000);

    delete slowIrc.handlers.PING;
    (await held)();
    await expect.poll(() => slowIrc.said().length, { timeout: 50_000, interval: 500 }).toBe(texts.length);
    expect(slowIrc.said().join()).toBe(texts.join());
    const { consumers } = await nc.jetstreamManager();
    await expect.poll(() => consumers.list(STREAM).next()).toHaveLength(1);
    expect(failures).toEqual([]);
  });

  it('goes on when its consumer is deleted', async () => {
    const { nc, irc, send } = await startDurable();
    await send('#lobby', 'before');
    const { consumers } = await nc.jetstreamManager();
    for await (const { name } of consumers.list(STREAM)) await consumers.delete(STREAM, name);
    await send('#lobby', 'after');
    expect(irc.said()).toEqual(['before', 'after']);
  });

  it('a 900 KB send over a leaf link is too large, and no answer is larger than it', async () => {
    const { hub, leaf } = await forThisTest(startLeafPair({ hub: 'hub' }));
    const irc = await forThisTest(startScriptedIrc());
    const config = { bus: { durable: true, domain: 'hub' }, connections: [ircConnection(irc)] };
    const { nc, failures } = await watchBus(hub);
    await (await startGateway(config, { nats: leaf })).stop();
    // Later servers close a leaf link that carries more than max_payload, as this send in base64 would be.
    let largest = 0;
    nc.subscribe('_INBOX.>', { callback: (_, { data }) => (largest = Math.max(largest, data.length)) });
    publisher(nc)('x'.repeat(900_000), { trace: 'big' });
    await nc.flush();
    const second = await startGateway(config, { nats: leaf });
    await expect.poll(() => failures).toMatchObject([{ trace: 'big', code: 'too_large' }]);
    await second.stop();
    publisher(nc)('next');
    await startGateway(config, { nats: leaf });
    await expect.poll(() => irc.said()).toEqual(['next']);
    expect(largest).toBeLessThan(1024 * 1024);
  });
});

describe('no false report', () => {
  it("comes of a clock that is 330 s ahead of the server's", async () => {
    const { irc, publish, stop, restart, send, failures } = await startDurable();
    await stop();
    publish('stored');
    const realNow = Date.now;
    const clock = vi.spyOn(Date, 'now').mockImplementation(() => realNow() + 330_000);
    onTestFinished(() => clock.mockRestore());
    await restart();
    await send('#lobby', 'live');
    expect([irc.said(), failures]).toEqual([['stored', 'live'], []]);
  });

  it("comes of another instance's sends that overflow the stream", async () => {
    const { irc, publish, streams, send, failures, nc } = await startDurable();
    await send('#lobby', 'first');
    await streams.update(STREAM, { max_msgs: 10 });
    // With no consumer, the stream is sure to overflow before we have read it.
    const { consumers } = await nc.jetstreamManager();
    for await (const { name } of consumers.list(STREAM)) await consumers.delete(STREAM, name);
    publish('swept away');
    for (const text of numbered(500)) publish(text, { to: 'other' });
    await send('#lobby', 'last');
    expect([irc.said(), failures]).toEqual([['first', 'swept away', 'last'], []]);
  });
});

describe('a send that is repeated with the same Nats-Msg-Id', () => {
  const ask = async (nc, text, id) => {
    const options = { headers: headers(), timeout: 30_000 };
    options.headers.set('Nats-Msg-Id', id);
    const payload = JSON.stringify({ channel: '#lobby', text });
    return (await nc.request('chat.message.outgoing.irc.test.#lobby', payload, options)).json();
  };

  it.each([true, false])('is said once and answered twice, with durable %s', async (durable) => {
    const irc = await forThisTest(startScriptedIrc());
    const nats = await forThisTest(startNats({ jetStream: durable }));
    const { nc } = await startStack({ bus: { durable }, connections: [ircConnection(irc)] }, { nats });
    const together = await Promise.all([ask(nc, 'once', 'a'), ask(nc, 'once', 'a')]);
    const later = await ask(nc, 'once', 'a');
    await ask(nc, 'once', 'b');
    expect([...together, later]).toMatchObject([{ ok: true }, { ok: true }, { ok: true }]);
    expect(irc.said()).toEqual(['once', 'once']);
  });

  it('is said once across a restart, and when the stream missed the first', async () => {
    const { irc, nc, stop, restart } = await startDurable();
    await ask(nc, 'one', 'a');
    await stop();
    await restart();
    expect(await ask(nc, 'one', 'a')).toMatchObject({ code: 'outcome_unknown' });
    await whileStreamMisses(nc, () => ask(nc, 'two', 'b'));
    expect(await ask(nc, 'two, reworded', 'b')).toMatchObject({ ok: true });
    await ask(nc, 'three', 'c');
    expect(irc.said()).toEqual(['one', 'two', 'three']);
  });

  it('is tried again if the first surely failed', async () => {
    const { irc, nc } = await startDurable();
    irc.handlers.PRIVMSG = (client, [target]) => client.numeric(404, `${target} :No`);
    expect(await ask(nc, 'again', 'a')).toMatchObject({ code: 'forbidden' });
    delete irc.handlers.PRIVMSG;
    expect(await ask(nc, 'again', 'a')).toMatchObject({ ok: true });
  });
});
