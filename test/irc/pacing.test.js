import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Pacer } from '../../connectors/irc/session/pacer.ts';
import { onRealServer, onScript, SERVER_NAMES, takeHeard, textsOf } from './harness.js';

const numbered = (count) => Array.from({ length: count }, (_, index) => `line ${index}`);

describe.each(SERVER_NAMES)('a long paste on %s', (name) => {
  it('holds up neither another channel nor a query', async () => {
    const irc = { floodControl: { burst: 2, intervalMs: 200 } };
    const { olga, alice, send, control } = await onRealServer(name, { irc, channels: ['#lobby', '#other'] });
    const paste = send('#lobby', numbered(200).join('\n'));
    await alice.waitFor(/line 2$/);
    expect(await send('#other', 'short')).toMatchObject({ ok: true });
    expect(await control('list-users-in-channel', { channel: '#lobby' })).toMatchObject({ count: 3 });

    await olga.command('MODE #lobby +m');
    expect(await paste).toMatchObject({
      code: 'forbidden',
      error: expect.stringMatching(/\d+ of 200 parts/),
    });
    const texts = textsOf(await takeHeard(alice));
    expect(texts.filter((text) => text !== 'short')).toEqual(numbered(texts.length - 1));
  });
});

it('loses nothing to a server that slows it down, however fast the pace is set', async () => {
  const irc = { floodControl: { burst: 2, intervalMs: 1 } };
  const { alice, send, states } = await onRealServer('ngircd', { irc }, { server: { penalties: true } });
  const receipts = await Promise.all([send('#lobby', numbered(6).join('\n')), send('alice', 'short')]);
  expect(receipts).toMatchObject([{ ok: true }, { ok: true }]);
  await alice.waitFor(/line 5$/);
  expect(textsOf(alice.heard)).toEqual(['line 0', 'short', ...numbered(6).slice(1)]);
  expect(states).toHaveLength(1);
});

describe('with an empty bucket', () => {
  const start = (intervalMs) =>
    onScript(
      { members: ['@olga'] },
      { irc: { floodControl: { burst: 2, intervalMs }, autoReconnect: false } },
    );

  it('answers a PING and a query while chat waits', async () => {
    const { irc, send, control, stop } = await start(3_600_000);
    const receipt = send('#lobby', 'one\ntwo');
    await expect.poll(() => irc.said()).toEqual(['one']);
    irc.send('PING :now');
    expect(await control('get-modes-for-user', { channel: '#lobby', nick: 'olga' })).toMatchObject({
      modes: ['o'],
    });
    await expect.poll(() => irc.lines).toContain('PONG :now');
    expect(irc.said()).toEqual(['one']);

    irc.drop();
    await stop();
    expect(await receipt).toMatchObject({ ok: false, error: expect.stringContaining('1 of 2 parts') });
  });

  it('does not kick after the caller was told that it timed out', async () => {
    const { irc, send, control } = await start(100);
    const held = [];
    irc.handlers.PING = (_, __, answer) => held.push(answer);
    for (const nick of ['a', 'b']) void send(nick, 'unconfirmed');
    await expect.poll(() => held).toHaveLength(2);
    expect(await control('kick', { channel: '#lobby', nick: 'olga' })).toMatchObject({ code: 'timeout' });
    delete irc.handlers.PING;
    for (const answer of held) answer();
    await send('#lobby', 'after');
    expect(irc.lines.filter((line) => line.startsWith('KICK'))).toEqual([]);
  });
});

describe('the pacer', () => {
  beforeEach(() => vi.useFakeTimers());
  afterEach(() => vi.useRealTimers());

  function start() {
    const released = [];
    const server = { unconfirmed: 0 };
    const pacer = new Pacer(
      { burst: 3, intervalMs: 1000 },
      {
        release: (item) => item !== 'withdrawn' && released.push(item) > 0,
        unconfirmed: () => server.unconfirmed,
      },
    );
    const add = (priority, items) => items.split(' ').forEach((item) => pacer.add(item, priority));
    const after = (ms) => vi.advanceTimersByTime(ms) && released.splice(0).join(' ');
    return { pacer, server, add, after };
  }

  it('lets a burst through, then one line an interval, and saves up no more than a burst', () => {
    const { add, after } = start();
    after(60_000);
    add('chat', 'a withdrawn b c d e');
    expect([after(0), after(999), after(1), after(1000)]).toEqual(['a b c', '', 'd', 'e']);
  });

  it('puts queries before commands, and commands before chat', () => {
    const { add, after } = start();
    add('chat', 'a b c d');
    add('command', 'join');
    add('query', 'who');
    expect([after(0), after(2000), after(1000)]).toEqual(['a b c who', 'join', 'd']);
  });

  it('shares the pace between a stream of queries and chat, without a gap', () => {
    const { add, after } = start();
    add('chat', 'a b c d e');
    add('query', 'q1 q2 q3 q4 q5 q6');
    expect(after(0)).toBe('a b c q1 q2 d');
    expect([1, 2, 3, 4].map(() => after(1000))).toEqual(['q3', 'q4', 'e', 'q5']);
  });

  it('holds chat while the server is a burst behind', () => {
    const { pacer, server, add, after } = start();
    server.unconfirmed = 3;
    add('chat', 'a');
    expect(after(60_000)).toBe('');
    server.unconfirmed = 2;
    pacer.resume();
    expect(after(0)).toBe('a');
  });
});
