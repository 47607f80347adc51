import { describe, expect, it } from 'vitest';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startStack } from '../support/stack.js';

async function start(members = ['@olga', '+alice', 'bot']) {
  const irc = await forThisTest(startScriptedIrc({ members }));
  return { irc, ...(await startStack({ connections: [ircConnection(irc)] })) };
}

describe('control requests', () => {
  it('are answered on data.replyChannel', async () => {
    const { nc, record } = await start();
    const replies = record('reply.1');
    const data = { channel: '#lobby', nick: 'olga', replyChannel: 'reply.1' };
    nc.publish('control.chatConnectors.irc.test', JSON.stringify({ action: 'get-modes-for-user', data }));
    await expect
      .poll(() => replies)
      .toEqual([{ channel: '#lobby', nick: 'olga', modes: ['o'], isChannelAdmin: true }]);
  });

  it('call exactly q, a, o and h admins', async () => {
    const { control } = await start(['~q', '&a', '@o', '%h', '+v', 'none', '*oper']);
    const { users } = await control('list-users-in-channel', { channel: '#lobby' });
    expect(users.filter((user) => user.isChannelAdmin).map((user) => user.nick)).toEqual([
      'q',
      'a',
      'o',
      'h',
    ]);
  });

  it.each([
    ['dance', {}, { ok: false, code: 'unknown_action' }],
    ['typing', { channel: '#lobby' }, { ok: false, code: 'unsupported' }],
    ['list-users-in-channel', {}, { users: [], count: 0, code: 'invalid_request' }],
    [
      'list-users-in-channel',
      { channel: '#lobby', limit: 0 },
      { channel: '#lobby', users: [], code: 'invalid_request' },
    ],
    [
      'get-modes-for-user',
      { channel: '#away', nick: 'olga' },
      { modes: [], isChannelAdmin: false, code: 'not_found' },
    ],
  ])('fail beside the empty form of the reply: %s %j', async (action, data, expected) => {
    const { control } = await start();
    expect(await control(action, data)).toMatchObject({ ...expected, error: expect.any(String) });
  });

  it('say that the connection is down, and why', async () => {
    const { irc, control, logged } = await start();
    await irc.stop();
    await logged(/ECONNREFUSED/);
    expect(await control('get-modes-for-user', { channel: '#lobby', nick: 'olga' })).toMatchObject({
      isChannelAdmin: false,
      code: 'not_connected',
      error: expect.stringContaining('ECONNREFUSED'),
    });
    expect((await control('get-capabilities')).actions).toContain('kick');
  });

  it('time out when the network is silent, and are refused past 1,000 waiting', async () => {
    const { irc, control } = await start();
    Object.assign(irc.handlers, { WHO() {}, PING() {} });
    const replies = await Promise.all(
      Array.from({ length: 1005 }, () => control('list-users-in-channel', { channel: '#lobby' })),
    );
    expect(replies.map(({ code }) => code)).toEqual([
      ...Array(1000).fill('timeout'),
      ...Array(5).fill('rate_limited'),
    ]);
  });

  it('refuse a list of 20,000 as too large, and page it', async () => {
    const members = Array.from({ length: 20_000 }, (_, index) => `user${index}`);
    const { control } = await start(members);
    const list = (range) => control('list-users-in-channel', { channel: '#lobby', ...range });
    expect(await list()).toMatchObject({
      code: 'too_large',
      users: [],
      error: expect.stringContaining('"offset"'),
    });
    const nicks = [];
    for (let offset = 0; offset < members.length; offset += 7000) {
      const page = await list({ offset, limit: 7000 });
      expect(page.count).toBe(20_000);
      nicks.push(...page.users.map(({ nick }) => nick));
    }
    expect(nicks).toEqual(members.toSorted());
  });
});
