import { describe, expect, it } from 'vitest';
import { modesOf, onRealServer, onScript, SERVER_NAMES } from './harness.js';

describe.each(SERVER_NAMES)('queries on %s', (name) => {
  it('lists everyone with their rank of the moment, and nobody from outside', async () => {
    const { olga, control } = await onRealServer(name, {}, { others: ['hal'] });
    await olga.command('MODE #lobby +vh alice hal');
    const member = (nick, modes, isChannelAdmin) => {
      return {
        nick,
        ident: name === 'ngircd' ? `~${nick}` : nick,
        hostname: '127.0.0.1',
        modes,
        isChannelAdmin,
      };
    };
    expect(await control('list-users-in-channel', { channel: '#LOBBY', limit: 10 })).toEqual({
      channel: '#LOBBY',
      users: [
        member('alice', ['v'], false),
        member('bot', [], false),
        member('hal', ['h'], true),
        member('olga', ['o'], true),
      ],
      count: 4,
    });

    await olga.command('MODE #lobby +o alice');
    expect(await modesOf(control, 'ALICE')).toMatchObject({ modes: ['o', 'v'], isChannelAdmin: true });
    await olga.command('MODE #lobby -o alice');
    expect(await modesOf(control, 'ALICE')).toMatchObject({ modes: ['v'], isChannelAdmin: false });

    const absent = { modes: [], isChannelAdmin: false, warning: 'User not found in channel' };
    for (const nick of ['nobody', 'olg*', '@olga'])
      expect(await modesOf(control, nick)).toMatchObject(absent);
    expect(await modesOf(control, 'olga', 'olga')).toMatchObject(absent);
    expect(await modesOf(control, 'olga', '#other')).toMatchObject({
      code: 'not_found',
      isChannelAdmin: false,
    });
    expect(await control('list-users-in-channel', { channel: '#other' })).toMatchObject({
      code: 'not_found',
      users: [],
    });
  });
});

it.each([
  ['ngircd', 'ascii', false],
  ['InspIRCd', 'ascii', false],
  ['InspIRCd', 'rfc1459', true],
])('on %s under %s, whether bob{pc} is the operator bob[pc] is %s', async (name, caseMapping, isSame) => {
  const { olga, control } = await onRealServer(name, {}, { server: { caseMapping }, others: ['bob[pc]'] });
  await olga.command('MODE #lobby +o bob[pc]');
  expect(await modesOf(control, 'BOB[PC]')).toMatchObject({ isChannelAdmin: true });
  expect(await modesOf(control, 'bob{pc}')).toMatchObject({ isChannelAdmin: isSame });
});

describe('queries to a scripted server', () => {
  it('keeps two people apart when the server names no case mapping', async () => {
    const { control } = await onScript({ support: 'PREFIX=(ov)@+', members: ['bob{pc}', '@bob[pc]'] });
    expect(await modesOf(control, 'bob{pc}')).toMatchObject({ modes: [], isChannelAdmin: false });
  });

  it('reads ranks by PREFIX, and gives an IRC operator none', async () => {
    const { control } = await onScript({
      support: 'PREFIX=(qav)~&*',
      members: ['~quinn', '&ada', '*oper', '@stray'],
    });
    const { users } = await control('list-users-in-channel', { channel: '#lobby' });
    expect(users.map(({ modes }) => modes)).toEqual([['q'], ['a'], [], []]);
  });

  it('lets 50 queries share a request, but not one that was sent before they came', async () => {
    const { irc, control } = await onScript({ members: ['alice'] });
    let answerFirst;
    irc.handlers.WHO = (client) => {
      answerFirst = () => client.sendWho('alice', ['@alice']);
      delete irc.handlers.WHO;
    };
    const first = modesOf(control, 'alice');
    await expect.poll(() => answerFirst).toBeDefined();
    const later = Array.from({ length: 50 }, () => modesOf(control, 'alice'));
    // Answered in turn, so by now the 50 are waiting.
    await control('list-channels');
    answerFirst();

    expect(await first).toMatchObject({ modes: ['o'] });
    expect(await Promise.all(later)).toMatchObject(Array(50).fill({ modes: [] }));
    expect(irc.lines.filter((line) => line.startsWith('WHO'))).toHaveLength(2);
  });

  it('fails the query whose reply is lost, and answers the next', async () => {
    const { irc, control } = await onScript({ members: ['@alice'], handlers: { WHO() {} } });
    expect(await modesOf(control, 'alice')).toMatchObject({ code: 'timeout', isChannelAdmin: false });
    delete irc.handlers.WHO;
    expect(await modesOf(control, 'alice')).toMatchObject({ modes: ['o'] });
  });

  it('never answers from a late reply, even when each reply trails by one request', async () => {
    const owed = [];
    const { irc, control } = await onScript({
      members: ['@alice'],
      handlers: {
        WHO(client, [channel]) {
          const { members } = irc;
          owed.shift()?.();
          owed.push(() => client.sendWho(channel, members));
        },
      },
    });
    expect(await modesOf(control, 'alice')).toMatchObject({ code: 'timeout' });
    irc.members = ['alice'];
    expect(await modesOf(control, 'alice')).toMatchObject({ code: 'timeout', isChannelAdmin: false });

    irc.handlers.WHO = (_, __, asUsual) => {
      owed.shift()?.();
      asUsual();
    };
    expect(await modesOf(control, 'alice')).toEqual({
      channel: '#lobby',
      nick: 'alice',
      modes: [],
      isChannelAdmin: false,
    });
  });

  it.each([
    ['416', '#lobby :Output too long', 'too_large'],
    ['263', 'WHO :Try again later', 'rate_limited'],
  ])('gives no list that the server cut short with %s', async (number, rest, code) => {
    const { irc, control } = await onScript({ members: ['alice', 'bob'] });
    irc.handlers.WHO = (client) => {
      client.numeric(number, rest);
      client.sendWho('#lobby', ['alice']);
    };
    expect(await control('list-users-in-channel', { channel: '#lobby' })).toMatchObject({ code, users: [] });
    irc.handlers.WHO = (client, [channel], asUsual) =>
      channel === '#lobby' ? asUsual() : client.numeric(403, `${channel} :No such channel`);
    expect(await control('list-users-in-channel', { channel: '#lobby' })).toMatchObject({ count: 2 });
  });

  it.each([
    ['416', '#lobby :Output too long'],
    ['263', 'WHO :Try again later'],
  ])('forgets nobody in a large channel when the server cuts its WHO short with %s', async (number, rest) => {
    const members = ['@olga', ...Array.from({ length: 99 }, (_, n) => `person${n}`)];
    const { irc, control } = await onScript({ members });
    irc.handlers.WHO = (client, [target]) => {
      client.socket.cork();
      client.numeric(number, rest);
      client.sendWho(target, ['person0']);
      client.socket.uncork();
    };
    const { users, warning } = await control('list-users-in-channel', { channel: '#lobby' });
    expect(users.filter(({ nick }) => nick !== 'bot')).toHaveLength(100);
    expect(users).toContainEqual(expect.objectContaining({ nick: 'olga', isChannelAdmin: true }));
    expect(warning).toContain('cannot give the hosts');
  });
});

describe('queries where the answer about a person names another channel', () => {
  it('follows ranks by events on InspIRCd', async () => {
    const { olga, alice, control } = await onRealServer('InspIRCd', { channels: ['#lobby', '#other'] });
    const ranksOf = async (nick) =>
      (await Promise.all(['#lobby', '#other'].map((channel) => modesOf(control, nick, channel)))).map(
        ({ modes, warning }) => warning ?? modes.join(''),
      );
    await olga.command('MODE #lobby +ov alice alice');
    expect(await ranksOf('alice')).toEqual(['ov', '']);
    await olga.command('MODE #lobby -o alice\r\nMODE #other +h alice');
    await alice.command('NICK alicia');
    await olga.command('NICK alice');
    expect(await ranksOf('alicia')).toEqual(['v', 'h']);
    await alice.command('PART #lobby,#other\r\nJOIN #other');
    expect(await ranksOf('alicia')).toEqual(['User not found in channel', '']);
  });

  it('asks WHOIS for a lower rank that a server without multi-prefix never showed', async () => {
    const WHOIS = (client) => {
      client.numeric(319, 'hal :@#lobby %#other');
      client.numeric(318, 'hal :End of WHOIS');
    };
    const { irc, control } = await onScript(
      { members: ['@hal'], handlers: { WHOIS } },
      { channels: ['#other'] },
    );
    irc.send(':olga!o@o.test MODE #other -o hal');
    expect(await modesOf(control, 'hal', '#other')).toMatchObject({ modes: ['h'] });
  });
});

it.each([
  ['u', 'auditorium'],
  ['D', 'delayjoin'],
])('warns that +%s hides members, and makes no admin of one', async (mode, module) => {
  const { olga, alice, control } = await onRealServer('InspIRCd', {}, { server: { modules: [module] } });
  await olga.command(`MODE #lobby +${mode}`);
  await alice.command('PART #lobby\r\nJOIN #lobby');
  const { warning } = await control('list-users-in-channel', { channel: '#lobby' });
  expect(warning).toMatch(/hides some of its members/);
  expect(await modesOf(control, 'alice')).toMatchObject({ modes: [], isChannelAdmin: false });
  expect(await modesOf(control, 'olga')).toMatchObject({ isChannelAdmin: true });
});
