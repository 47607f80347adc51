import { beforeEach, describe, expect, it } from 'vitest';
import { placeSchema } from '../../gateway/incoming/catch-up/place.ts';
import { GatewayError } from '../../shared/errors.ts';
import { connected, pass, sceneOn, useFakeClock } from './scene.js';
import { ToyPlatform } from './toy-platform.js';

beforeEach(useFakeClock);

const timeOf = ({ time }) => Date.parse(time);

describe('a catch-up', () => {
  it.each([0, 200_000, -200_000])(
    'leaves what was said before the first connect, with a clock off by %i ms',
    async (offset) => {
      const toy = Object.assign(new ToyPlatform(), { clockOffset: offset });
      toy.say('a', '!old');
      await pass(1000);
      const { away, texts } = await connected(toy);
      expect(toy.requests).toEqual([]);
      toy.say('b', 'live');
      await away(() => {});
      await pass(200_000);
      toy.say('b', 'live again');
      await away(() => toy.say('a', 'missed'));
      expect(texts()).toEqual(['live', 'live again', 'missed']);
    },
  );

  it.each([6000, 1])(
    'leaves what was said in a channel before the bot came, %i ms before the gap',
    async (ms) => {
      const { toy, away, texts } = await connected();
      await pass(20_000);
      toy.record('new', '!not to us');
      await pass(6000);
      toy.channels.push({ channel: 'new', channelName: 'new' });
      await pass(ms);
      await away(() => toy.say('new', 'missed'));
      expect(texts()).toEqual(['missed']);
    },
  );

  it('reaches back over the 150 s in which a dead link went unnoticed, but not over a quiet day', async () => {
    const { toy, freeze, away, texts, gaps } = await connected();
    await pass(3_600_000);
    freeze();
    const missed = toy.say('a', 'missed');
    await pass(150_000);
    await away(() => {});
    expect([texts(), gaps]).toEqual([['missed'], []]);
    expect(timeOf(missed) - timeOf(toy.requests[0])).toBeLessThan(40_000);
  });

  it('is not blinded by a message with a time in the future', async () => {
    const { toy, away, texts } = await connected();
    for (let count = 0; count < 5; count++) await pass(1000, toy.say('b', 'live'));
    toy.deliver({ ...toy.said[0], channel: 'a', time: new Date(Date.now() + 3_600_000).toISOString() });
    await away(() => toy.say('a', 'missed'));
    expect(texts().at(-1)).toBe('missed');
  });

  it('asks for three channels when three had chat, each from its own last message', async () => {
    const { toy, away } = await connected();
    toy.channels.push(
      ...Array.from({ length: 498 }, (_, at) => ({ channel: `c${at}`, channelName: `c${at}` })),
    );
    const { time, messageId } = toy.say('a', 'heard');
    await away(() => ['a', 'b', 'c7'].forEach((channel) => toy.say(channel, 'missed')));
    expect(toy.requests).toMatchObject([
      { kind: 'channels', known: ['a'] },
      { kind: 'since', channel: 'a', time, messageId },
      { channel: 'b', messageId: undefined },
      { channel: 'c7' },
    ]);
  });

  it('follows a connector that says it missed something, and reports what can no longer come in order', async () => {
    const { toy, catchUp, texts, gaps } = await connected();
    const since = new Date().toISOString();
    await pass(5);
    const overtaken = toy.record('a', 'overtaken');
    await pass(5);
    toy.say('a', 'heard');
    for (const channel of ['a', 'b']) toy.record(channel, `withheld in ${channel}`);
    catchUp.missed(since, 'a');
    await pass();
    expect(texts()).toEqual(['heard', 'withheld in a']);
    catchUp.missed(since, undefined);
    await pass();
    expect(texts()).toEqual(['heard', 'withheld in a', 'withheld in b']);
    expect(gaps).toEqual([
      { channel: 'a', from: timeOf(overtaken), to: timeOf(overtaken), reason: 'failed' },
    ]);
  });
});

describe('a gap is reported', () => {
  it('for what is too old, and only if something was said then', async () => {
    const { toy, away, texts, gaps } = await connected(undefined, { maxAgeSeconds: 60 });
    await away(() => pass(100_000));
    let old;
    await away(async () => {
      old = toy.say('a', 'old');
      await pass(61_000);
      toy.say('a', 'recent');
    });
    expect(texts()).toEqual(['recent']);
    expect(gaps).toEqual([{ channel: 'a', from: timeOf(old), to: timeOf(old), reason: 'too_old' }]);
  });

  it('for all channels after hours away, without reading those hours', async () => {
    const { toy, away, gaps } = await connected();
    const leftAt = Date.now();
    await away(() => pass(5 * 3_600_000));
    expect(gaps).toMatchObject([{ channel: undefined, to: timeOf(toy.requests[0]), reason: 'too_old' }]);
    expect(gaps[0].from).toBeLessThanOrEqual(leftAt);
  });

  it.each([
    [1000, 0],
    [1001, 1],
    [1500, 500],
  ])('for %i messages in a channel: the oldest %i', async (count, lost) => {
    const { toy, away, published, gaps } = await connected();
    toy.say('a', 'heard');
    const said = [];
    await away(async () => {
      while (said.length < count) await pass(2, said.push(toy.say('a', String(said.length))));
    });
    expect(published.slice(1).map(({ text }) => text)).toEqual(said.slice(lost).map(({ text }) => text));
    const isReported = (each) =>
      gaps.some(
        ({ from, to, reason }) => reason === 'too_many' && from <= timeOf(each) && timeOf(each) <= to,
      );
    expect(said.filter(isReported)).toEqual(said.slice(0, lost));
  });

  it.each([
    ['forbidden', 'no_permission', 1],
    ['unsupported', 'no_history', 1],
    ['internal', 'failed', 5],
  ])('when reading is %s: %s, after %i tries', async (code, reason, tries) => {
    const { toy, away, texts, gaps } = await connected();
    toy.onRequest = ({ channel }) => channel === 'a' && Promise.reject(new GatewayError(code, 'No.'));
    await away(() => ['a', 'b'].forEach((channel) => toy.say(channel, `in ${channel}`)));
    await pass(10_000);
    expect(texts()).toEqual(['in b']);
    expect(gaps).toMatchObject([{ channel: 'a', reason }]);
    expect(toy.requests.filter(({ channel }) => channel === 'a')).toHaveLength(tries);
  });

  it('once for a private chat that has no history, and again only after more was said there', async () => {
    const { toy, away, gaps } = await connected();
    toy.onRequest = ({ known }) =>
      known ? { messages: [], channels: known } : { messages: [], missing: 'no_history' };
    for (const expected of [1, 2]) {
      toy.say('bob', 'psst', { isDirect: true });
      await away(() => {});
      await away(() => {});
      expect(gaps).toHaveLength(expected);
    }
  });

  it('for an answer that is no history, but not for a failure that passes', async () => {
    const { toy, away, texts, gaps } = await connected();
    const answers = [{ messages: [null] }, {}];
    toy.onRequest = ({ channel }) => (channel === 'b' ? { messages: 'no' } : answers.pop());
    await away(() => ['a', 'b'].forEach((channel) => toy.say(channel, `in ${channel}`)));
    await pass(10_000);
    expect(texts()).toEqual(['in a']);
    expect(gaps).toMatchObject([{ channel: 'b', reason: 'failed' }]);
  });
});

describe('the stored place', () => {
  async function takeOver(first) {
    const stored = placeSchema.parse(JSON.parse(JSON.stringify(first.catchUp.toStored())));
    first.drop();
    first.catchUp.forget();
    const second = sceneOn(first.toy);
    second.catchUp.restore(stored);
    first.toy.onRequest = () => undefined;
    await second.connect();
    return second;
  }

  it('moves when a message has been published, and no sooner', async () => {
    const first = await connected();
    await pass(1, first.toy.say('a', 'published'));
    first.unsettled = [];
    first.toy.say('a', 'not acknowledged');
    await pass(60_000);
    first.unsettled = undefined;
    first.toy.say('b', 'published later');
    const second = await takeOver(first);
    expect([second.texts(), second.gaps]).toEqual([['not acknowledged'], []]);
  });

  it('keeps a catch-up that was not finished', async () => {
    const first = await connected();
    first.toy.onRequest = ({ channel }) => channel === 'a' && new Promise(() => {});
    await first.away(() => first.toy.say('a', 'missed'));
    await pass(60_000);
    await pass(1, first.toy.say('b', 'live'));
    expect((await takeOver(first)).texts()).toEqual(['missed']);
  });

  it('is not doubted when the connector says that it missed something earlier', async () => {
    const first = await connected();
    const since = new Date().toISOString();
    for (const channel of ['b', 'a', 'a', 'a']) await pass(20_000, first.toy.say(channel, 'published'));
    const second = await takeOver(first);
    second.catchUp.missed(since, undefined);
    await pass();
    expect([second.texts(), second.gaps]).toEqual([[], []]);
  });

  it('holds no chat', async () => {
    const { toy, catchUp } = await connected();
    toy.say('a', 'a secret', { messageId: undefined });
    expect(catchUp.toStored().channels).toHaveLength(1);
    expect(JSON.stringify(catchUp.toStored())).not.toMatch(/secret|alice/);
  });
});
