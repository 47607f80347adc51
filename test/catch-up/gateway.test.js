import { describe, expect, it } from 'vitest';
import { envelopeSchema, gapSchema } from '../../shared/wire.ts';
import { ToyPlatform } from './toy-platform.js';
import { startToy, toyConfig } from './toy-stack.js';

describe('a gateway with catchUp', () => {
  it('publishes what was said in a gap on the usual subject, as late and with its own time', async () => {
    const { toy, away, heard, messages, gaps, metric } = await startToy({ catchUp: true });
    toy.say('a', 'before');
    let missed;
    await away(() => (missed = toy.say('a', '!ping')));
    await heard('!ping');
    toy.say('a', 'after');

    await heard('after');
    expect(messages.map(({ text, late }) => [text, late])).toEqual([
      ['before', undefined],
      ['!ping', true],
      ['after', undefined],
    ]);
    expect(envelopeSchema.parse(messages[1])).toMatchObject({
      subject: messages[0].subject,
      timestamp: missed.time,
    });
    expect(gaps).toEqual([]);
    expect(await metric('late_messages_total', { platform: 'toy', instance: 'test' })).toBe(1);
  });

  it('filters late messages as it does live ones, and reads no channel that it does not listen to', async () => {
    const { toy, away, heard, texts } = await startToy({
      catchUp: true,
      ignore: { users: ['eve'] },
      listen: { channels: ['alpha'], direct: false },
    });
    await away(() => {
      toy.say('a', 'ignored', { nick: 'eve' });
      toy.say('a', 'from a bot', { isBot: true });
      toy.say('b', 'elsewhere');
      toy.say('alice', 'in private', { isDirect: true });
      toy.say('a', '> !ban olive', { forwarded: true });
    });
    expect(await heard('> !ban olive')).toMatchObject({ late: true, forwarded: true });
    expect(texts()).toHaveLength(1);
    expect(toy.requests.map(({ channel }) => channel)).toEqual([undefined, 'a']);
  });

  it('lets replies and clicks pass while chat waits for history, and keeps an edit behind its message', async () => {
    const { toy, away, heard, send, record, nc } = await startToy({ catchUp: true });
    const all = record('chat.*.incoming.>');
    await nc.flush();
    let answer;
    toy.onRequest = ({ kind }) => kind === 'since' && new Promise((resolve) => (answer = resolve));
    await away(() => toy.say('a', 'missed'));
    await expect.poll(() => answer).toBeDefined();
    const { messageId } = toy.say('a', 'live');
    toy.happen('a', { kind: 'edit', messageId, text: 'edited' });
    toy.deliver({ ...toy.said[0], text: 'clicked', interaction: { kind: 'button', messageId } });
    await heard('clicked');
    expect(await send('a', 'a reply', { platform: 'toy' })).toMatchObject({ ok: true });
    answer();
    await expect.poll(() => all.map(({ text }) => text)).toEqual(['clicked', 'missed', 'live', 'edited']);
  });

  it('reports a gap, and counts it, where the connector reads no history', async () => {
    const toy = new ToyPlatform({ hasHistory: false });
    const { away, gaps, metric } = await startToy({ catchUp: true }, { toy });
    let missed;
    await away(() => (missed = toy.say('a', 'lost')));
    await expect.poll(() => gaps).toHaveLength(1);
    const gap = gapSchema.parse(gaps[0]);
    expect(gap).toMatchObject({ kind: 'gap', platform: 'toy', instance: 'test', reason: 'no_history' });
    expect([gap.from <= missed.time, missed.time <= gap.to]).toEqual([true, true]);
    expect(await metric('chat_gaps_total', { instance: 'test', reason: 'no_history' })).toBe(1);
  });

  it('publishes the live chat that waits when it is stopped', async () => {
    const { toy, away, stop, heard, gaps } = await startToy({ catchUp: true });
    toy.onRequest = () => new Promise(() => {});
    await away(() => toy.say('a', 'missed'));
    toy.say('a', 'live');
    await stop();
    await heard('live');
    expect(gaps).toMatchObject([{ channel: 'a', reason: 'failed' }]);
  });
});

it('catchUp is off by default, and a reload turns it on for what is said from then on', async () => {
  const { toy, away, heard, texts, gaps, writeConfig, reload, ready } = await startToy();
  await away(() => toy.say('a', 'while off', { time: new Date(Date.now() - 1000).toISOString() }));
  toy.say('a', 'live');
  await heard('live');
  expect(toy.requests).toEqual([]);
  writeConfig(toyConfig(toy, { catchUp: true }));
  await reload();
  await ready();
  await away(() => toy.say('a', 'while on'));
  await heard('while on');
  expect(texts()).toEqual(['live', 'while on']);
  expect(gaps).toEqual([]);
});
