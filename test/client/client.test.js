import { connect } from 'nats';
import { describe, expect, it } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { ChatClient, GatewayError } from '../../shared/client/index.ts';
import { forThisTest, ircConnection, startGateway } from '../support/stack.js';
import { LOBBY, startScene } from './scene.js';

describe('listening', () => {
  it.each(['standard', 'connector-irc'])(
    'hears one connection or all, until stopped (%s)',
    async (dialect) => {
      const { chat, nc, alice, heard } = await startScene({ config: { dialect } });
      const texts = (from) => {
        const list = [];
        return { list, listener: chat.onMessage(({ text }) => list.push(text), from) };
      };
      const listeners = [undefined, LOBBY, { platform: 'slack' }, { instance: 'other' }].map(texts);
      await nc.flush();
      nc.publish('chat.message.incoming.irc.x', '[]');
      alice('PRIVMSG #lobby :one');
      await expect.poll(() => listeners[1].list).toEqual(['one']);
      listeners[1].listener.stop();
      alice('PRIVMSG #lobby :two');
      await heard('two');
      await nc.flush();
      expect(listeners.map(({ list }) => list)).toEqual([['one', 'two'], ['one'], [], []]);
    },
  );

  it('hears events and failed deliveries', async () => {
    const { chat, nc, alice, send } = await startScene();
    const seen = [];
    chat.onEvent((event) => seen.push(event), LOBBY);
    chat.onFailure((failure) => seen.push(failure), LOBBY);
    await nc.flush();
    alice('TOPIC #lobby :news');
    await send('#closed', 'hello');
    await expect
      .poll(() => seen)
      .toMatchObject([
        { kind: 'topic', topic: 'news', nick: 'alice' },
        { code: 'forbidden', channel: '#closed' },
      ]);
  });

  it('passes on what a handler throws, and goes on', async () => {
    const { nc, alice } = await startScene();
    const errors = [];
    new ChatClient(nc, { onError: (error) => errors.push(error.message) }).onMessage(({ text }) => {
      if (text === 'now') throw new Error(text);
      return Promise.reject(new Error(text));
    });
    await nc.flush();
    for (const text of ['now', 'later']) alice(`PRIVMSG #lobby :${text}`);
    await expect.poll(() => errors).toEqual(['now', 'later']);
  });
});

describe('sending', () => {
  it('replies where the message came from, under its trace', async () => {
    const { chat, irc, alice, heard } = await startScene();
    alice('PRIVMSG bot :psst');
    const message = await heard('psst');
    expect(await chat.reply(message, 'yes?')).toEqual({ trace: message.trace, messageIds: [] });
    expect(irc.said('alice')).toEqual(['yes?']);
  });

  it('sends each kind, in order, to any channel name', async () => {
    const { chat, irc } = await startScene();
    await Promise.all([
      chat.send(LOBBY, '**a**', { format: 'markdown' }),
      chat.send(LOBBY, 'b', { kind: 'action' }),
      chat.send(LOBBY, 'c', { kind: 'notice', timeoutMs: Infinity }),
    ]);
    await chat.send({ ...LOBBY, channel: '#node.js.>' }, 'd');
    await chat.sendPrivate(LOBBY, 'alice', 'e');
    expect(irc.lines.filter((line) => /^(PRIVMSG|NOTICE)/.test(line))).toEqual([
      'PRIVMSG #lobby :\x02a\x02',
      'PRIVMSG #lobby :\x01ACTION b\x01',
      'NOTICE #lobby :c',
      'PRIVMSG #node.js.> :d',
      'NOTICE alice :e',
    ]);
  });

  it('gets receipts from a durable gateway', async () => {
    const { chat, irc } = await startScene({ config: { bus: { durable: true } } });
    await chat.send(LOBBY, 'kept');
    expect(irc.said()).toEqual(['kept']);
    await expect(chat.send({ ...LOBBY, channel: '#closed' }, 'x')).rejects.toMatchObject({
      code: 'forbidden',
    });
  });

  it('does not take the acknowledgement of a stream for a receipt', async () => {
    const { chat, nc } = await startScene({ nats: await forThisTest(startNats({ jetStream: true })) });
    await (await nc.jetstreamManager()).streams.add({ name: 'archive', subjects: ['chat.>'] });
    await expect(chat.send({ ...LOBBY, channel: '#closed' }, 'x')).rejects.toMatchObject({
      code: 'forbidden',
    });
  });
});

describe('a failure', () => {
  it('is a GatewayError with a code', async () => {
    const { chat } = await startScene();
    const elsewhere = { ...LOBBY, instance: 'other' };
    for (const [call, code] of [
      [() => chat.send({ ...LOBBY, channel: '#closed' }, 'x'), 'forbidden'],
      [() => chat.send(LOBBY, ' '), 'invalid_request'],
      [() => chat.send(LOBBY, 'x'.repeat(70_000)), 'too_large'],
      [() => chat.send(LOBBY, 'x'.repeat(2_000_000)), 'too_large'],
      [() => chat.send({ ...LOBBY, instance: 'two words' }, 'x'), 'invalid_request'],
      [() => chat.send({ ...LOBBY, platform: 'slack' }, 'x'), 'not_connected'],
      [() => chat.send(elsewhere, 'x', { timeoutMs: 20 }), 'timeout'],
      [() => chat.listUsers(elsewhere), 'not_connected'],
      [
        () => chat.act(LOBBY, 'add-reaction', { channel: '#lobby', messageId: '1', emoji: 'x' }),
        'unsupported',
      ],
      [() => chat.act(LOBBY, 'dance', {}), 'unknown_action'],
    ]) {
      const error = await call().catch((thrown) => thrown);
      expect(error, String(call)).toBeInstanceOf(GatewayError);
      expect(error.code, String(call)).toBe(code);
    }
  });

  it('leaves the outcome open when NATS closes during a send, and not after', async () => {
    const { chat, nc } = await startScene({
      script: { handlers: { PRIVMSG: (client) => client.socket.pause() } },
    });
    const pending = chat.send(LOBBY, 'x').catch((error) => error);
    await nc.close();
    expect(await pending).toMatchObject({ code: 'outcome_unknown', retryable: false });
    await expect(chat.send(LOBBY, 'x')).rejects.toMatchObject({ code: 'not_connected', retryable: true });
    await expect(chat.discover()).rejects.toMatchObject({ code: 'not_connected' });
    expect(() => chat.onMessage(() => {})).toThrow(GatewayError);
  });

  it('is forbidden for a NATS user outside their inbox prefix', async () => {
    const config = `no_auth_user: all
authorization { users: [{ user: all }, { user: few, password: few, permissions: { subscribe: "few.>" } }] }`;
    const { nats } = await startScene({ nats: await forThisTest(startNats({ config })) });
    const nc = await forThisTest(connect({ servers: nats.address, user: 'few', pass: 'few' }));
    await expect(new ChatClient(nc).listUsers(LOBBY)).rejects.toMatchObject({ code: 'forbidden' });
    expect(await new ChatClient(nc, { inboxPrefix: 'few' }).listUsers(LOBBY)).toHaveLength(2);
  });
});

describe('asking', () => {
  it('gets users and modes, and runs actions', async () => {
    const { chat } = await startScene();
    expect(await chat.listUsers(LOBBY)).toMatchObject([
      { nick: 'olga', isChannelAdmin: true },
      { nick: 'alice' },
    ]);
    expect(await chat.getModes(LOBBY, 'olga')).toMatchObject({ modes: ['o'], isChannelAdmin: true });
    expect(await chat.act(LOBBY, 'join', { channel: '#new' })).toEqual({ ok: true });
    expect((await chat.act(LOBBY, 'list-channels', {})).channels).toMatchObject([
      { channel: '#lobby' },
      { channel: '#new' },
    ]);
  });

  it('discovers every gateway, or none', async () => {
    const { chat, irc, nats, stop } = await startScene();
    const second = await startGateway({ connections: [ircConnection(irc, { name: 'second' })] }, { nats });
    const instances = async () =>
      (await chat.discover(100)).map(({ connections }) => connections[0].instance).sort();
    await expect.poll(instances).toEqual(['second', 'test']);
    await Promise.all([stop(), second.stop()]);
    expect(await instances()).toEqual([]);
  });
});
