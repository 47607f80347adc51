import { describe, expect, it } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { numbered, publisher, STREAM, whileStreamMisses } from '../durable/stack.js';
import { wipeStore } from '../support/nats-cluster.js';
import { startProxy } from '../support/proxy.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, watchBus } from '../support/stack.js';

/** The holder is behind a link of its own. Once that is cut, it is as good as dead. */
async function startPair() {
  const nats = await forThisTest(startNats({ jetStream: true }));
  const link = await forThisTest(startProxy(nats.port));
  const irc = await forThisTest(startScriptedIrc());
  const config = { bus: { durable: true, failover: true }, connections: [ircConnection(irc)] };
  const bus = await watchBus(nats);
  const holder = await startGateway(config, { nats: link });
  const standby = await startGateway(config, { nats });
  return { nats, irc, link, holder, standby, publish: publisher(bus.nc), ...bus };
}

describe('a standby listens for sends too', () => {
  it('so what the stream missed while the holder was gone is sent in its place, and a request is answered', async () => {
    const { irc, link, nc, publish, send, failures } = await startPair();
    link.cut();
    const [before, missed, after] = ['a', 'b', 'c'].map((prefix) => numbered(20, prefix));
    const asked = send('#lobby', 'asked');
    for (const text of before) publish(text);
    await expect
      .poll(async () => (await (await nc.jetstreamManager()).streams.info(STREAM)).state.messages)
      .toBe(21);
    await whileStreamMisses(nc, () => missed.forEach((text) => publish(text)));
    for (const text of after) publish(text);
    expect(await asked).toMatchObject({ ok: true });
    await send('#lobby', 'end');
    expect([irc.said(), failures]).toEqual([['asked', ...before, ...missed, ...after, 'end'], []]);
  });

  it('and does not repeat what the holder sent from memory', async () => {
    const { irc, holder, nc, publish, send, failures } = await startPair();
    await whileStreamMisses(nc, () => ['pong', 'pong'].forEach((text) => publish(text)));
    await expect.poll(() => irc.said()).toHaveLength(2);
    await holder.stop();
    await send('#lobby', 'end');
    expect([irc.said(), failures]).toEqual([['pong', 'pong', 'end'], []]);
  });

  it('and reports what both the stream and a live holder missed, since it can no longer go out in order', async () => {
    const { irc, link, holder, nc, publish, send, failures } = await startPair();
    link.cut();
    await whileStreamMisses(nc, () => publish('unheard'));
    link.mend();
    await holder.ready();
    await send('#lobby', 'later');
    await expect.poll(() => failures).toMatchObject([{ trace: 'unheard', code: 'outcome_unknown' }]);
    expect(irc.said()).toEqual(['later']);
  });

  it('and reports what only it has when it is stopped', async () => {
    const { link, standby, nc, publish, failures } = await startPair();
    link.cut();
    await whileStreamMisses(nc, () => publish('only here'));
    publish('stored');
    await expect
      .poll(async () => (await (await nc.jetstreamManager()).streams.info(STREAM)).state.messages)
      .toBe(1);
    await standby.stop();
    await expect.poll(() => failures).toMatchObject([{ trace: 'only here', code: 'outcome_unknown' }]);
  });
});

it('a lost stream is reported, though the holder dies while its report waits for the modules to return', async () => {
  const { nats, link, holder, nc, failures } = await startPair();
  await nats.kill();
  wipeStore(nats);
  await nats.start();
  await holder.logged(/deleted or lost/);
  const { streams } = await nc.jetstreamManager();
  const cursor = { last_by_subj: '$KV.chat-gateway.cursor.irc.test' };
  await expect.poll(() => streams.getMessage('KV_chat-gateway', cursor)).toBeDefined();
  link.cut();
  await expect.poll(() => failures).toMatchObject([{ error: expect.stringContaining('deleted or lost') }]);
});
