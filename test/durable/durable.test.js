import { describe, expect, it } from 'vitest';
import { createDiscordRig } from '../discord/rig.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, restartNats, startGateway, startStack } from '../support/stack.js';
import { startDurable as start, STREAM } from './stack.js';

describe('with bus.durable', () => {
  it('what is published while the gateway is down is sent when it returns, in order, with receipts', async () => {
    const { irc, publish, stop, restart, record, send } = await start();
    expect(await send('#lobby', 'before')).toMatchObject({ ok: true });
    await stop();
    const receipts = record('receipts');
    const texts = Array.from({ length: 300 }, (_, index) => `m${index}`);
    for (const text of texts) publish(text, { replyChannel: 'receipts' });
    await restart();
    await expect.poll(() => receipts.map(({ trace }) => trace)).toEqual(texts);
    expect(irc.said()).toEqual(['before', ...texts]);
  });

  it('after kill -9, only what the platform had not confirmed is sent again', async () => {
    const { irc, publish, child, restart, send } = await start(
      { irc: { floodControl: { burst: 100, intervalMs: 1 } } },
      { ownProcess: true },
    );
    await send('#lobby', 'confirmed');
    irc.handlers.PRIVMSG = (_, [, text]) => text === 'in flight' && (irc.handlers.PING = () => {});
    for (const text of ['in flight', 'waiting']) publish(text);
    await expect.poll(() => irc.said()).toContain('in flight');
    child.kill('SIGKILL');
    await child.exited;

    irc.handlers = {};
    await restart();
    await expect.poll(() => irc.said()).toEqual(['confirmed', 'in flight', 'in flight', 'waiting']);
  });

  it('a slow channel is neither repeated nor lost by a restart, while a quick one overtakes it', async () => {
    const { irc, publish, stop, restart, send } = await start(
      { irc: { floodControl: { burst: 1, intervalMs: 40 } } },
      { failover: true },
    );
    const slow = Array.from({ length: 40 }, (_, index) => `slow${index}`);
    for (const text of slow) publish(text);
    await send('#quick', 'quick');
    await stop();
    expect(irc.said().length).toBeLessThan(slow.length);
    const second = await restart();
    await expect.poll(() => irc.said()).toEqual(slow);
    await second.stop();
    await restart();
    await send('#quick', 'last');
    expect([irc.said(), irc.said('#quick')]).toEqual([slow, ['quick', 'last']]);
  });

  it('a shutdown with no standby waiting still sends what is queued', async () => {
    const { irc, publish, stop, nc } = await start({ irc: { floodControl: { burst: 1, intervalMs: 40 } } });
    const texts = ['1', '2', '3', '4', '5', '6'];
    for (const text of texts) publish(text);
    await nc.flush();
    await stop();
    expect(irc.said()).toEqual(texts);
  });

  it('a message that can never be sent is reported once, and blocks nothing', async () => {
    const { irc, publish, nc, stop, restart, failures, send } = await start();
    irc.handlers.PRIVMSG = (client, [target, text]) =>
      text === 'refused' && client.numeric(404, `${target} :No`);
    await stop();
    nc.publish('chat.message.outgoing.irc.test.#lobby', '{');
    publish('refused');
    publish('fine');
    const second = await restart();
    await expect.poll(() => irc.said()).toEqual(['refused', 'fine']);
    await second.stop();
    await restart();
    await send('#lobby', 'last');
    expect(failures.map(({ code }) => code)).toEqual(['invalid_request', 'forbidden']);
  });

  it('a message past the age limit is reported as expired', async () => {
    const { irc, publish, stop, restart, failures, streams } = await start({}, { bus: { maxAgeSeconds: 1 } });
    await stop();
    publish('stale');
    const storedAt = async () => (await streams.getMessage(STREAM, { seq: 1 })).time.getTime();
    await expect.poll(async () => Date.now() - (await storedAt())).toBeGreaterThan(1100);
    await restart();
    await expect.poll(() => failures).toMatchObject([{ trace: 'stale', code: 'expired' }]);
    expect(irc.said()).toEqual([]);
  });

  it('messages that leave the stream unread are reported', async () => {
    const { irc, publish, stop, restart, failures, streams } = await start();
    await stop();
    for (const text of ['a', 'b', 'c']) publish(text);
    await expect.poll(async () => (await streams.info(STREAM)).state.messages).toBe(3);
    await streams.purge(STREAM, { keep: 1 });
    await restart();
    await expect.poll(() => irc.said()).toEqual(['c']);
    expect(failures).toMatchObject([{ code: 'expired', error: expect.stringContaining('Up to 2 messages') }]);
  });

  it('a message that the stream misses is sent from memory, in its place', async () => {
    const { irc, publish, streams, send, metric, nc } = await start();
    const { subjects } = (await streams.info(STREAM)).config;
    await streams.update(STREAM, { subjects: ['elsewhere'] });
    publish('missed');
    await nc.flush();
    await streams.update(STREAM, { subjects });
    await send('#lobby', 'stored');
    expect(irc.said()).toEqual(['missed', 'stored']);
    await expect.poll(() => metric('errors_total', { type: 'not_stored' })).toBe(1);
  });

  it('messages that take the numbers of a lost end of the stream are sent', async () => {
    const { irc, publish, streams, send, stop, restart, nc } = await start();
    for (const text of ['a', 'b']) await send('#lobby', text);
    await stop();
    // What a server finds after a loss of power: the same stream, shorter.
    const { config } = await streams.info(STREAM);
    await streams.delete(STREAM);
    await streams.add(config);
    for (const text of ['c', 'd', 'e']) publish(text);
    await nc.flush();
    await restart();
    await expect.poll(() => irc.said()).toEqual(['a', 'b', 'c', 'd', 'e']);
  });

  it('while JetStream is away the gateway is not ready, and reports what it heard when it stops', async () => {
    const { nats, publish, stop, http, failures, nc, control } = await start();
    await restartNats(nats);
    await expect.poll(async () => (await http('/readyz')).text).toContain('JetStream');
    await expect.poll(() => control('get-capabilities')).toHaveProperty('actions');
    publish('unsure');
    await nc.flush();
    await stop();
    await expect.poll(() => failures).toMatchObject([{ trace: 'unsure', code: 'outcome_unknown' }]);
  });

  it('a stream that is deleted is made again', async () => {
    const { irc, publish, streams, send, stop, restart } = await start();
    await send('#lobby', 'before');
    await streams.delete(STREAM);
    await send('#lobby', 'between');
    await stop();
    publish('after');
    await restart();
    await expect.poll(() => irc.said()).toEqual(['before', 'between', 'after']);
  });

  it('the same words twice are sent twice', async () => {
    const { irc, publish, send } = await start();
    for (let count = 0; count < 20; count++) publish('pong');
    await send('#lobby', 'end');
    expect(irc.said()).toEqual([...Array(20).fill('pong'), 'end']);
  });

  it('other gateways on the bus keep their receipts, and one that turns it on later sends nothing twice', async () => {
    const { nats, send } = await start();
    const irc = await forThisTest(startScriptedIrc());
    const connections = [ircConnection(irc, { name: 'other' })];
    const plain = await startGateway({ connections }, { nats });
    expect(await send('#lobby', 'core', { instance: 'other', trace: 't' })).toEqual({
      ok: true,
      trace: 't',
      messageIds: [],
    });
    await plain.stop();
    await startGateway({ bus: { durable: true }, connections }, { nats });
    await send('#lobby', 'stored', { instance: 'other' });
    expect(irc.said()).toEqual(['core', 'stored']);
  });

  it("incoming messages have an id by which a user's stream drops repeats", async () => {
    const { irc, streams, heard } = await start();
    await streams.add({ name: 'mine', subjects: ['chat.message.incoming.>'] });
    for (const id of ['one', 'one', 'two']) irc.send(`@msgid=${id} :alice!a@a.test PRIVMSG #lobby :${id}`);
    irc.send(':alice!a@a.test PRIVMSG #lobby :no id');
    await heard('no id');
    await expect.poll(async () => (await streams.getMessage('mine', { seq: 3 })).json().text).toBe('no id');
  });

  it('on Discord, a post that is repeated after a crash shows once', async () => {
    const rig = await forThisTest(createDiscordRig());
    const config = { bus: { durable: true }, connections: [{ name: 'test', ...rig.connection }] };
    const { nats, nc, send, stop } = await startStack(config);
    const bucket = await nc.jetstream().views.kv('chat-gateway');
    const cursor = (await bucket.get('cursor.discord.test')).value;
    await send(rig.channel, 'once', { platform: 'discord' });
    await stop();
    // As if the process had died before it stored the acknowledgement.
    await bucket.put('cursor.discord.test', cursor);
    const gateway = await startGateway(config, { nats });
    await send(rig.channel, 'next', { platform: 'discord' });
    expect(await gateway.metric('messages_total', { direction: 'outgoing', result: 'success' })).toBe(2);
    expect(rig.sightings().map(({ text }) => text)).toEqual(['once', 'next']);
  });
});
