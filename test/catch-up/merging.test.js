import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { connected, pass, useFakeClock } from './scene.js';

beforeEach(useFakeClock);

const never = () => new Promise(() => {});
const timeOf = ({ time }) => Date.parse(time);

describe('history and live chat', () => {
  it('come once and in order, though they overlap and the platform delivers again', async () => {
    const { toy, away, published } = await connected();
    let answer;
    toy.say('a', 'heard');
    toy.onRequest = ({ kind }) => kind === 'since' && new Promise((resolve) => (answer = resolve));
    await away(() => ['one', 'two'].map((text) => toy.say('a', text)));
    toy.deliver(toy.said[2]);
    toy.say('a', 'live');
    const slow = toy.record('a', 'slow to arrive');
    answer();
    await pass();
    for (const message of [slow, ...toy.said]) toy.deliver(message);
    expect(published.map(({ text, isLate }) => [text, isLate])).toEqual([
      ['heard', false],
      ['one', true],
      ['two', true],
      ['live', false],
      ['slow to arrive', true],
    ]);
  });

  it('are matched by time, nick and words where there are no ids, and a line said twice comes twice', async () => {
    const { toy, away, texts } = await connected();
    const say = (text) => toy.say('a', text, { messageId: undefined });
    ['!roll', '!roll'].forEach(say);
    await away(() => ['!roll', '!roll', '!flip'].forEach(say));
    await away(() => {});
    expect(texts()).toEqual(['!roll', '!roll', '!roll', '!roll', '!flip']);
  });

  it('are not merged where live chat has neither ids nor times', async () => {
    const { toy, away, texts, gaps } = await connected();
    toy.deliver({ ...toy.record('a', '!once', { messageId: undefined }), time: undefined });
    await away(() => {});
    expect(texts()).toEqual(['!once']);
    expect(gaps).toMatchObject([{ channel: 'a', reason: 'no_history' }]);
  });

  it('keep their order where history has whole seconds, even in the second of the first connect', async () => {
    const { toy, away, texts, gaps } = await connected();
    toy.onRequest = ({ kind }) =>
      kind === 'since' && {
        messages: toy.said.map((each) => ({ ...each, time: each.time.replace(/\.\d+/, '.000') })),
      };
    toy.say('a', 'one');
    await away(() => toy.say('a', 'two'));
    await away(() => toy.say('a', 'three'));
    expect([texts(), gaps]).toEqual([['one', 'two', 'three'], []]);
  });

  it('include the threads that a channel names, and a private chat that shows itself', async () => {
    const { toy, away, texts } = await connected();
    let list;
    toy.onRequest = ({ kind, channel }) =>
      kind === 'channels'
        ? new Promise((resolve) => (list = resolve))
        : channel === 'a' && { messages: [], channels: ['a1'] };
    await away(() => [toy.say('a1', 'in a thread'), toy.say('bob', 'psst')]);
    toy.say('bob', 'hello?');
    await pass();
    list({ messages: [], channels: ['a'] });
    await pass();
    expect(texts()).toEqual(['psst', 'hello?', 'in a thread']);
  });
});

describe('live chat', () => {
  it('waits 30 s at most, only in its own channel, and what then cannot come in order is a gap', async () => {
    const { toy, away, texts, gaps } = await connected();
    toy.onRequest = ({ channel }) => channel === 'a' && never();
    let missed;
    await away(() => (missed = toy.say('a', 'missed')));
    toy.say('a', 'waits');
    toy.say('b', 'passes');
    await pass(29_990);
    expect(texts()).toEqual(['passes']);
    await pass(10);
    expect(texts()).toEqual(['passes', 'waits']);
    expect(gaps).toMatchObject([{ channel: 'a', reason: 'failed' }]);
    expect([gaps[0].from <= timeOf(missed), timeOf(missed) <= gaps[0].to]).toEqual([true, true]);
    toy.onRequest = () => undefined;
    await away(() => {});
    expect(texts()).toEqual(['passes', 'waits']);
  });

  it('that is let go while the link is down does not end the gap in its channel', async () => {
    const { toy, away, texts } = await connected();
    toy.onRequest = never;
    await away(() => {});
    toy.say('a', 'live');
    await away(async () => {
      await pass(40_000);
      toy.say('a', 'missed');
      toy.onRequest = ({ kind }) => kind === 'channels' && { messages: [], channels: ['a'] };
    });
    expect(texts()).toEqual(['live', 'missed']);
  });

  it('has its channel read ahead of 500 quiet ones, of which three are read at a time', async () => {
    const { toy, away, texts } = await connected();
    const quiet = Array.from({ length: 500 }, (_, at) => `quiet${at}`);
    toy.onRequest = ({ kind, channel }) =>
      kind === 'channels' ? { messages: [], channels: [...quiet, 'a'] } : channel !== 'a' && never();
    await away(() => toy.say('a', 'missed'));
    toy.say('a', 'live');
    await pass();
    expect(texts()).toEqual(['missed', 'live']);
    expect(toy.requests.map(({ channel }) => channel)).toEqual([undefined, ...quiet.slice(0, 3), 'a']);
  });

  it('waits no more once 10,000 messages do', async () => {
    const { toy, away, published, gaps } = await connected();
    toy.onRequest = never;
    await away(() => {});
    for (let count = 0; count < 10_001; count++) toy.say('a', 'flood');
    expect([published.length, gaps.length]).toEqual([10_001, 1]);
  });
});

it.each(['maySpeak', 'hasRoom'])('history is kept back while %s is false', async (condition) => {
  const scene = await connected();
  scene[condition] = false;
  await scene.away(() => scene.toy.say('a', 'missed'));
  await pass(5000);
  expect(scene.texts()).toEqual([]);
  scene[condition] = true;
  await pass(100);
  expect(scene.texts()).toEqual(['missed']);
});

it('whatever happens to the link, each message comes once and in order, or lies in a gap', async () => {
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.tuple(fc.constant('say'), fc.constantFrom('a', 'b', 'c')) },
    { weight: 3, arbitrary: fc.tuple(fc.constant('wait'), fc.constantFrom(1, 40, 900, 3000)) },
    { weight: 3, arbitrary: fc.tuple(fc.constantFrom('freeze', 'drop', 'connect')) },
    fc.tuple(fc.constant('delay'), fc.constantFrom(0, 50, 2000, 40_000)),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 30, maxLength: 45 }), async (steps) => {
      const scene = await connected();
      const { toy } = scene;
      let delay = 0;
      let wasSlow = false;
      let isOnline = true;
      toy.onRequest = () => new Promise((resolve) => setTimeout(resolve, delay));
      for (const [what, value] of [...steps, ['drop'], ['delay', 0], ['connect'], ['wait', 100]]) {
        if (what === 'say') toy.say(value, String(toy.said.length));
        else if (what === 'wait') await pass(value);
        else if (what === 'delay') [delay, wasSlow] = [value, wasSlow || value > 2000];
        else if (what !== 'connect' || !isOnline) await scene[what]();
        isOnline = what === 'connect' || (isOnline && what !== 'drop');
      }
      scene.catchUp.close();
      for (const channel of ['a', 'b', 'c']) {
        const numbers = scene.published
          .filter((each) => each.channel === channel)
          .map(({ text }) => Number(text));
        expect(numbers).toEqual([...new Set(numbers)].sort((x, y) => x - y));
      }
      const isReported = (said) =>
        scene.gaps.some(
          ({ channel, from, to }) => channel === said.channel && from <= timeOf(said) && timeOf(said) <= to,
        );
      const missing = toy.said.filter(({ text }) => !scene.texts().includes(text));
      expect(missing.filter((said) => !(wasSlow && isReported(said)))).toEqual([]);
    }),
    { numRuns: 150 },
  );
});
