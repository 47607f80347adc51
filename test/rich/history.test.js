import { describe, expect, it } from 'vitest';
import { faultsIn } from '../schemas/validate.js';
import { ROOM, said, startStage } from './stage.js';

const TIME = '2030-01-01T00:00:00.000Z';

function historyOf(count, fields = () => ({})) {
  const all = Array.from({ length: count }, (_, at) =>
    said(`line ${at}`, { messageId: String(at), time: TIME, rawEvent: { token: 'x' }, ...fields(at) }),
  );
  return async ({ limit, before }) => ({ messages: all.slice(0, Number(before ?? count)).slice(-limit) });
}

describe('get-history', () => {
  it('gives the newest 50, oldest first, with who, what and when', async () => {
    const { control, chat } = await startStage({ readHistory: historyOf(60) });
    const reply = await control('get-history');
    expect(faultsIn('control-reply', reply)).toEqual([]);
    expect(reply).toMatchObject({ channel: 'room', before: '10', messages: { length: 50 } });
    expect(reply.messages[0]).toEqual({
      channel: 'room',
      user: 'alice',
      nick: 'alice',
      ident: 'al',
      userHost: 'host',
      text: 'line 10',
      messageId: '10',
      timestamp: TIME,
    });
    expect(await chat.getHistory(ROOM, { limit: 2, before: '10' })).toMatchObject([
      { text: 'line 8' },
      { text: 'line 9' },
    ]);
    expect(await control('get-history', { limit: 201 })).toMatchObject({
      code: 'invalid_request',
      messages: [],
    });
  });

  it('leaves out whoever is ignored, and still says where to go on', async () => {
    const readHistory = historyOf(4, (at) => (at < 3 ? { nick: 'Spammer' } : {}));
    const { control } = await startStage({ readHistory }, { connection: { ignore: { users: ['spam*'] } } });
    expect(await control('get-history', { limit: 3 })).toMatchObject({
      messages: [{ text: 'line 3' }],
      before: '1',
    });
  });

  it("has bots' words, but nothing of a channel that listen leaves out", async () => {
    const readHistory = async ({ channel }) => ({
      messages: [said('hi', { channel, time: TIME, isBot: true })],
    });
    const { control } = await startStage({ readHistory }, { connection: { listen: { channels: ['room'] } } });
    expect(await control('get-history')).toMatchObject({ messages: [{ isBot: true }] });
    expect(await control('get-history', { channel: 'staff' })).toMatchObject({
      code: 'forbidden',
      messages: [],
    });
  });

  it('gives the newest that fit one reply, with a warning', async () => {
    const { control } = await startStage({
      readHistory: historyOf(200, () => ({ text: 'x'.repeat(10_000) })),
    });
    const { messages, before, warning } = await control('get-history', { limit: 200 });
    expect(messages.length).toBeGreaterThan(90);
    expect([before, messages.at(-1).messageId, warning]).toEqual([
      messages[0].messageId,
      '199',
      expect.stringContaining('fit'),
    ]);
  });

  it('never passes off what cannot be read as an empty channel', async () => {
    const { control } = await startStage({
      readHistory: async ({ channel }) => ({ messages: [], missing: channel }),
    });
    expect(await control('get-history', { channel: 'no_permission' })).toMatchObject({
      code: 'forbidden',
      messages: [],
    });
    expect(await control('get-history', { channel: 'no_history' })).toMatchObject({ code: 'unsupported' });
    expect(await control('get-history', { channel: 'too_old' })).toMatchObject({
      warning: expect.stringContaining('too old'),
    });
  });
});

it("a list of members keeps the connector's warning", async () => {
  const members = [{ nick: 'a', ident: '*', hostname: '*', modes: [] }];
  const { control } = await startStage({ listUsers: async () => ({ members, warning: 'Some are hidden.' }) });
  expect(await control('list-users-in-channel', { limit: 1 })).toMatchObject({
    count: 1,
    warning: 'Some are hidden.',
  });
});
