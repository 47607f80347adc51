import { describe, expect, it } from 'vitest';
import { isIgnored } from '../../gateway/incoming/ignore.ts';
import { departureSchema, envelopeSchema } from '../../shared/wire.ts';
import { startToy, toyConfig } from '../catch-up/toy-stack.js';
import { startNgircd } from '../../scripts/servers.js';
import { forThisTest, ircConnection, personIn, startStack } from '../support/stack.js';

describe('departures', () => {
  it('name whoever left, beside the part, quit and kick events', async () => {
    const { toy, events, departures } = await startToy({ ignore: { users: ['alice'] } });
    toy.happen('a', { kind: 'join' });
    toy.happen('a', { kind: 'part', reason: 'later', time: '2026-01-02T03:04:05.000Z' });
    toy.happen('a', { kind: 'quit', reason: 'bye' });
    toy.happen('b', { kind: 'kick', target: 'bob', targetIdent: 'b', targetHost: 'away', reason: 'out' });
    toy.happen('b', { kind: 'kick', target: 'eve', reason: '' });

    await expect.poll(() => departures).toHaveLength(4);
    expect(events.map(({ kind }) => kind)).toEqual(['join', 'part', 'quit', 'kick', 'kick']);
    expect(departures[0]).toEqual({
      ...{ eventType: 'part', platform: 'toy', network: 'toy', instance: 'test', channel: 'a' },
      ...{
        nick: 'alice',
        user: 'alice',
        userHost: 'home',
        reason: 'later',
        timestamp: '2026-01-02T03:04:05.000Z',
      },
    });
    expect(departures.slice(1).map((each) => departureSchema.parse(each))).toMatchObject([
      { eventType: 'quit', nick: 'alice', reason: 'bye' },
      { eventType: 'kick', nick: 'bob', user: 'bob', userHost: 'away', kickedBy: 'alice', reason: 'out' },
      { eventType: 'kick', nick: 'eve', userHost: '*', kickedBy: 'alice' },
    ]);
  });

  it('have the ident as user in the connector-irc dialect, as messages do', async () => {
    const server = await forThisTest(startNgircd());
    const alice = await personIn(server, 'alice', '#lobby');
    const { record, nc, heard } = await startStack({
      dialect: 'connector-irc',
      connections: [ircConnection(server)],
    });
    const departures = record('chat.event.departure.irc.test');
    await nc.flush();
    await alice.say('#lobby', 'hi');
    await alice.command('PART #lobby :later');
    const { user, userHost } = await heard('hi');
    await expect.poll(() => departures).toMatchObject([{ nick: 'alice', user, userHost, reason: 'later' }]);
    expect(user).not.toBe('alice');
  });
});

it.each([
  ['spam*@*', true],
  ['spammer@*.example', true],
  ['~u@host.example', true],
  ['@host.example', true],
  ['*.example', true],
  ['spammer!', true],
  ['!~u@', true],
  ['spammer!@host.example', true],
  ['spam*@other.example', false],
  ['host*', false],
  ['~u', false],
  ['~u!*@*', false],
  ['*!spammer@*', false],
])('the mask %s ignores spammer!~u@host.example: %s', (mask, ignored) => {
  const origin = { nick: 'Spammer', ident: '~u', userHost: 'host.example' };
  expect(isIgnored(origin, [mask], (name) => name.toLowerCase())).toBe(ignored);
});

describe('listen', () => {
  const click = { interaction: { kind: 'button', messageId: 'm0' } };

  it.each(['a', 'alpha', '#Alpha'])(
    'with %s publishes that channel and its threads, of every kind',
    async (name) => {
      const { toy, heard, texts, events, departures } = await startToy({
        listen: { channels: [name], direct: false },
      });
      for (const [channel, fields] of [
        ['b', {}],
        ['b1', { parentChannel: 'b', channelName: 'alpha' }],
        ['alice', { isDirect: true, channelName: 'alpha' }],
        ['a', { channelName: 'alpha' }],
        ['a1', { parentChannel: 'a', channelName: 'a thread' }],
      ]) {
        toy.say(channel, `said in ${channel}`, fields);
        toy.say(channel, `clicked in ${channel}`, { ...fields, ...click });
        toy.happen(channel, { ...fields, kind: 'part', reason: '' });
      }
      toy.say('a', 'end');

      await heard('end');
      expect(texts()).toEqual(['said in a', 'clicked in a', 'said in a1', 'clicked in a1', 'end']);
      for (const list of [events, departures])
        expect(list.map(({ channel }) => channel)).toEqual(['a', 'a1']);
    },
  );

  it('keeps private chat unless told otherwise, follows a reload, and tells the connector', async () => {
    const { toy, writeConfig, reload } = await startToy({
      listen: { channels: ['#a'] },
      ignore: { users: ['eve'] },
    });
    const [context] = toy.links;
    const accepts = (channel, fields) => context.accepts(toy.record(channel, '', fields));
    expect([accepts('#a'), accepts('alice', { isDirect: true })]).toEqual([true, true]);
    expect([accepts('a'), accepts('##a'), accepts('#a', { nick: 'eve' })]).toEqual([false, false, false]);
    writeConfig(toyConfig(toy, { listen: { direct: false } }));
    await reload();
    expect([accepts('b'), accepts('alice', { isDirect: true })]).toEqual([true, false]);
  });
});

it('the envelope says what was forwarded, picked or clicked, and has the trace that a connector chose', async () => {
  const { toy, heard } = await startToy();
  const fields = { forwarded: true, interaction: { kind: 'command', name: 'ping' }, trace: 'chosen' };
  toy.say('a', 'marked', fields);
  toy.say('a', 'plain');
  expect(envelopeSchema.parse(await heard('marked'))).toMatchObject(fields);
  const plain = await heard('plain');
  expect(plain.trace).toMatch(/^[0-9a-f-]{36}$/);
  for (const key of ['forwarded', 'interaction', 'late']) expect(plain).not.toHaveProperty(key);
});
