import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Lease } from '../../gateway/failover/lease.ts';
import { numbered, startDurable, STREAM } from '../durable/stack.js';
import { createSlackRig } from '../slack/rig.js';
import { wipeStore } from '../support/nats-cluster.js';
import { forThisTest, startStack } from '../support/stack.js';

const say = (irc, text) => irc.send(`:alice!a@a.test PRIVMSG #lobby :${text}`);

describe('a holder that cannot reach JetStream', () => {
  it.each([
    ['with its store', () => {}],
    ['with an empty store', wipeStore],
  ])('stays and listens while NATS restarts %s', async (_, whileDown) => {
    const { irc, nats, restart, logged, heard, messages, send, ready, failures } = await startDurable(
      {},
      { failover: true },
    );
    const standby = await restart();
    const texts = numbered(20);
    await nats.kill();
    await logged(/Lost the connection to NATS/);
    for (const text of texts.slice(0, 10)) say(irc, text);
    await logged(/only listens for now/);
    for (const text of texts.slice(10)) say(irc, text);
    whileDown(nats);
    await nats.start();
    await heard(texts.at(-1));
    await Promise.all([ready(), standby.ready()]);
    expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
    expect(messages.map(({ text }) => text)).toEqual(texts);
    expect([irc.clients.length, irc.said()]).toEqual([1, ['hi']]);
    const reports = whileDown === wipeStore ? [{ error: expect.stringContaining('deleted or lost') }] : [];
    await expect.poll(() => failures).toMatchObject(reports);
  });

  it('acknowledges no Slack event, and publishes it once when the lease is its own again', async () => {
    const rig = await forThisTest(createSlackRig());
    const config = { bus: { failover: true }, connections: [{ name: 'test', ...rig.connection }] };
    const { nats, logged, heard, messages } = await startStack(config);
    const unacknowledged = () => [...rig.fake.events.unacknowledged.values()].map(({ event }) => event.text);
    await nats.kill();
    await logged(/only listens for now/);
    rig.say('in doubt');
    await nats.start();
    await heard('in doubt');
    expect(unacknowledged()).toEqual(['in doubt']);
    // Slack offers it again on the next socket.
    rig.dropConnection();
    await expect.poll(unacknowledged).toEqual([]);
    rig.say('after');
    await heard('after');
    expect(messages.map(({ text }) => text)).toEqual(['in doubt', 'after']);
  });

  it('stops speaking after 4.5 s, and leaves the chat network 5 minutes later', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const bucket = { get: async () => ({ revision: 0 }), put: async () => 1 };
    const news = [];
    const listener = Object.fromEntries(
      ['held', 'doubtedTooLong', 'lost'].map((name) => [name, () => news.push(name)]),
    );
    const current = { config: {}, log: { info() {}, warn() {} } };
    const lease = new Lease({ id: 'a', metrics: { errors: { inc() {} } } }, bucket, current, {}, listener);
    lease.start();
    await vi.advanceTimersByTimeAsync(0);
    const working = { ...bucket };
    bucket.get = bucket.put = () => Promise.reject(new Error('away'));
    await vi.advanceTimersByTimeAsync(4499);
    expect(lease.maySpeak).toBe(true);
    await vi.advanceTimersByTimeAsync(5 * 60_000);
    expect([lease.maySpeak, news]).toEqual([false, ['held']]);
    await vi.advanceTimersByTimeAsync(1);
    expect(news).toEqual(['held', 'doubtedTooLong']);
    Object.assign(bucket, working);
    await vi.advanceTimersByTimeAsync(6000);
    expect([lease.maySpeak, news.at(-1)]).toEqual([true, 'held']);
  });
});

describe('a bucket that is deleted', () => {
  it.each([true, false])('is made again with all that it held, with failover %s', async (failover) => {
    const { irc, nc, streams, send, control, stop, restart, publish, failures } = await startDurable(
      {},
      { failover },
    );
    await control('join', { channel: '#ops' });
    await send('#lobby', 'before');
    await streams.delete('KV_chat-gateway');
    await expect
      .poll(async () => (await streams.info('KV_chat-gateway')).state.messages)
      .toBe(failover ? 2 : 1);
    await stop();
    publish('while stopped');
    await nc.flush();
    await restart();
    await send('#lobby', 'after');
    expect([irc.said(), failures]).toEqual([['before', 'while stopped', 'after'], []]);
    expect((await control('list-channels')).channels).toHaveLength(failover ? 2 : 1);
  });
});

describe('a stream that is deleted', () => {
  it('while the gateway is stopped is reported', async () => {
    const { streams, stop, restart, publish, failures } = await startDurable();
    await stop();
    publish('gone with it');
    await streams.delete(STREAM);
    await restart();
    await expect.poll(() => failures).toMatchObject([{ error: expect.stringContaining('deleted or lost') }]);
  });

  it('takes with it no report of what was in the outbox', async () => {
    const { irc, streams, stop, publish, failures, metric } = await startDurable({
      irc: { autoReconnect: false },
    });
    irc.drop();
    await expect.poll(() => metric('active_connections')).toBe(0);
    publish('queued');
    await expect.poll(() => metric('outbox_depth')).toBe(1);
    await streams.delete(STREAM);
    await expect.poll(async () => (await streams.info(STREAM)).state.consumer_count).toBe(1);
    await stop();
    await expect.poll(() => failures).toMatchObject([{ trace: 'queued', code: 'not_connected' }]);
  });
});
