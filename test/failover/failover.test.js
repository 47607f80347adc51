import { describe, expect, it } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { startProxy } from '../support/proxy.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, watchBus } from '../support/stack.js';

async function startPair({ durable = false, irc: block } = {}) {
  const nats = await forThisTest(startNats({ jetStream: true }));
  const link = await forThisTest(startProxy(nats.port));
  const irc = await forThisTest(startScriptedIrc());
  // Who was still connected when each client arrived, and who said what.
  const [others, speakers] = [[], []];
  irc.handlers.CAP = (client, [step], asUsual) => {
    if (step === 'LS')
      others.push(irc.clients.filter((each) => each !== client && !each.socket.destroyed).length);
    asUsual();
  };
  irc.handlers.PRIVMSG = (client) => speakers.push(irc.clients.indexOf(client));
  const config = { bus: { durable, failover: true }, connections: [ircConnection(irc, { irc: block })] };
  const bus = await watchBus(nats);
  const holder = await startGateway(config, { nats: link, ownProcess: true });
  const standby = await startGateway(config, { nats });
  const takeover = () => expect.poll(() => standby.metric('active_connections')).toBe(1);
  return { irc, link, holder, standby, others, speakers, takeover, ...bus };
}

describe('with bus.failover', () => {
  it('one replica holds the connection, and the other is a ready standby that stays silent', async () => {
    const { irc, chat, nc, record, control } = await startPair();
    const states = async () =>
      (await chat.discover(100)).map(({ connections }) => connections[0].state).sort();
    await expect.poll(states).toEqual(['connected', 'standby']);
    const replies = record('replies');
    nc.publish(
      'control.chatConnectors.irc.test',
      JSON.stringify({ action: 'list-channels', data: { replyChannel: 'replies' } }),
    );
    nc.publish(
      'chat.message.outgoing.irc.test.#lobby',
      JSON.stringify({ channel: '#lobby', text: 'hi', replyChannel: 'replies' }),
    );
    await control('list-users-in-channel', { channel: '#lobby' });
    await expect.poll(() => replies).toMatchObject([{ channels: [{ channel: '#lobby' }] }, { ok: true }]);
    expect([irc.clients.length, irc.said()]).toEqual([1, ['hi']]);
  });

  it('SIGTERM releases the lease, and channels joined or left at run time move along', async () => {
    const { irc, holder, control, takeover, send, others, nc } = await startPair();
    await control('join', { channel: '#ops', key: 'sesame' });
    await control('part', { channel: '#lobby' });
    const holders = [];
    nc.subscribe('$KV.chat-gateway.lease.>', {
      callback: (_, message) => holders.push(message.json().holder),
    });
    await nc.flush();
    expect(await holder.stop()).toBe(0);
    await takeover();
    expect(holders).toContain(null);
    expect(await send('#ops', 'hi')).toMatchObject({ ok: true });
    expect(irc.lines.slice(irc.lines.indexOf('QUIT :')).filter((line) => line.startsWith('JOIN'))).toEqual([
      'JOIN #ops sesame',
    ]);
    expect(others).toEqual([0, 0]);
  });

  it('after kill -9 the standby answers for the dead holder, and then takes over', async () => {
    const { holder, control, takeover, send, nc, failures } = await startPair();
    await control('join', { channel: '#ops' });
    holder.child.kill('SIGKILL');
    await holder.child.exited;
    const publish = () =>
      nc.publish('chat.message.outgoing.irc.test.#lobby', '{"channel":"#lobby","text":"anyone?"}');
    await expect.poll(() => (publish(), failures[0]?.code)).toBe('outcome_unknown');
    await takeover();
    expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
    expect((await control('list-channels')).channels.map(({ channel }) => channel)).toEqual([
      '#lobby',
      '#ops',
    ]);
  });

  it('a holder that is cut off from NATS falls silent before the standby joins, and leaves once it knows', async () => {
    const { link, holder, takeover, irc, messages, heard } = await startPair();
    link.freeze();
    await takeover();
    for (const client of irc.clients) client.send(':alice!a@a.test PRIVMSG #lobby :!deploy');
    await heard('!deploy');
    expect(irc.lines).not.toContain('QUIT :');
    link.mend();
    await holder.logged(/Another replica has taken/);
    await holder.ready();
    expect(irc.lines).toContain('QUIT :');
    expect([irc.clients.length, messages.length]).toEqual([2, 1]);
    expect(await holder.metric('messages_dropped_total', { reason: 'not_the_holder' })).toBe(1);
    expect(await holder.metric('nats_publish_total', { type: 'message' })).toBe(0);
  });

  it('a holder that was paused sends and publishes nothing once it wakes', async () => {
    const pair = await startPair({ durable: true, irc: { floodControl: { burst: 2, intervalMs: 200 } } });
    const { irc, holder, takeover, speakers, nc, messages, send } = pair;
    const texts = Array.from({ length: 12 }, (_, index) => `m${index}`);
    for (const text of texts)
      nc.publish('chat.message.outgoing.irc.test.#lobby', JSON.stringify({ channel: '#lobby', text }));
    await expect.poll(() => speakers.length).toBeGreaterThan(0);
    holder.child.kill('SIGSTOP');
    await takeover();
    const before = speakers.length;
    irc.clients[0].send(':alice!a@a.test PRIVMSG #lobby :!deploy');
    holder.child.kill('SIGCONT');
    await holder.logged(/Another replica has taken/);
    await send('#lobby', 'end');
    expect(speakers.slice(before)).not.toContain(0);
    expect([...new Set(irc.said())]).toEqual([...texts, 'end']);
    expect(messages).toEqual([]);
  });
});
