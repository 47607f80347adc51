import { describe, expect, it, onTestFinished } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { startProxy } from '../support/proxy.js';
import { forThisTest, startGateway } from '../support/stack.js';
import { startToy, toyConfig } from './toy-stack.js';

const STREAM = 'chat-gateway-incoming';
const KEY = 'heard.toy.test';
const MINUTE_NS = 60e9;

async function startDurable(connection, { bus, ...options } = {}) {
  const config = { bus: { durableIncoming: true, ...bus } };
  const stack = await startToy(connection, { config, ...options });
  const { toy, nats, nc } = stack;
  const bucket = () => nc.jetstream().views.kv('chat-gateway');
  return {
    ...stack,
    bucket,
    streams: (await nc.jetstreamManager()).streams,
    place: async () => (await (await bucket()).get(KEY))?.json(),
    startAnother: (more) => startGateway(toyConfig(toy, connection, config), { nats, ...more }),
  };
}

/** A gateway whose link to NATS can be harmed, beside a module whose link is sound. */
async function startBehindLink(connection, options) {
  const nats = await forThisTest(startNats({ jetStream: true }));
  const link = await forThisTest(startProxy(nats.port));
  return {
    link,
    ...(await startDurable(connection, { nats, env: { NATS_HOST: link.address }, ...options })),
  };
}

function talkSteadily(toy) {
  const timer = setInterval(() => toy.say('a', String(toy.said.length)), 10);
  onTestFinished(() => clearInterval(timer));
  return () => clearInterval(timer);
}

describe('bus.durableIncoming', () => {
  it('reaches the router on the usual subject, once, though two gateways hear each message', async () => {
    const { toy, startAnother, heard, texts, messages } = await startDurable();
    await startAnother();
    const { messageId } = toy.say('a', '!once');
    for (const trace of ['first', 'second'])
      toy.say('a', 'click', { messageId, trace, interaction: { kind: 'button', messageId } });
    toy.say('a', 'end');
    await heard('end');
    expect(texts()).toEqual(['!once', 'click', 'click', 'end']);
    expect(messages[0].subject).toBe('chat.message.incoming.toy.toy.test.a.alice');
  });

  it('keeps an event behind the message that it is about', async () => {
    const { toy, record, nc } = await startDurable();
    const all = record('chat.*.incoming.>');
    await nc.flush();
    const [, { messageId }] = ['one', 'two'].map((text) => toy.say('a', text));
    toy.happen('a', { kind: 'edit', messageId, text: 'edited' });
    await expect.poll(() => all.map(({ text }) => text)).toEqual(['one', 'two', 'edited']);
  });

  it('keeps chat for 11 minutes, and longer only for a longer maxAgeSeconds', async () => {
    const { toy, streams, writeConfig, reload, heard } = await startDurable({ catchUp: true });
    const keeps = (minutes) => ({
      config: { max_age: minutes * MINUTE_NS, duplicate_window: minutes * MINUTE_NS },
    });
    expect(await streams.info(STREAM)).toMatchObject(keeps(11));
    writeConfig(toyConfig(toy, { catchUp: { maxAgeSeconds: 3600 } }, { bus: { durableIncoming: true } }));
    await reload();
    await heard(toy.say('a', 'hi').text);
    expect(await streams.info(STREAM)).toMatchObject(keeps(66));
  });

  it('holds chat while NATS is away, and tries again what was not acknowledged', async () => {
    const { toy, link, heard, texts, gaps, metric } = await startBehindLink();
    link.freeze();
    for (const text of ['one', 'two']) toy.say('a', text);
    await expect.poll(() => metric('errors_total', { operation: 'jetstream' })).toBeGreaterThan(0);
    link.mend();
    await heard('two');
    expect([texts(), gaps]).toEqual([['one', 'two'], []]);
  });

  it('does not repeat a message whose acknowledgement was lost, and says that it is unconfirmed', async () => {
    const { toy, link, heard, texts, gaps, metric } = await startBehindLink();
    // NATS has it, and the link breaks before the gateway hears so.
    link.muteAnswers();
    const { time } = toy.say('a', '!once');
    await heard('!once');
    link.drop();
    link.mend();
    await heard(toy.say('a', 'end').text);
    await expect.poll(() => gaps).toMatchObject([{ channel: 'a', from: time, to: time, reason: 'failed' }]);
    expect(texts()).toEqual(['!once', 'end']);
    expect(await metric('messages_dropped_total', { reason: 'unconfirmed' })).toBe(1);
  });

  it('makes the stream again when it is gone', async () => {
    const { toy, streams, heard } = await startDurable();
    await streams.delete(STREAM);
    await heard(toy.say('a', 'afterwards').text);
  });

  it('counts and reports what there was no room for', async () => {
    const { toy, link, gaps, metric, heard, messages } = await startBehindLink();
    link.cut();
    const said = Array.from({ length: 22 }, (_, at) =>
      toy.say('a', String(at), { rawEvent: 'x'.repeat(800_000) }),
    );
    link.mend();
    await heard('19');
    await expect
      .poll(() => gaps)
      .toMatchObject([{ channel: 'a', from: said[20].time, to: said[21].time, reason: 'failed' }]);
    expect([messages.length, await metric('messages_dropped_total', { reason: 'nats_away' })]).toEqual([
      20, 2,
    ]);
  });
});

describe('with catchUp too', () => {
  it('a restart catches up, and repeats nothing though the stored place is behind', async () => {
    const { toy, stop, startAnother, heard, messages, place, bucket, gaps } = await startDurable({
      catchUp: true,
    });
    await expect.poll(place).toMatchObject({ format: 1, channels: [] });
    const early = await place();
    const { messageId } = toy.say('a', '!before');
    await heard('!before');
    await stop();
    expect(await place()).toMatchObject({ channels: [{ channel: 'a', last: { messageId } }] });
    await (await bucket()).put(KEY, JSON.stringify(early));
    toy.say('a', '!meanwhile');
    await startAnother();
    await heard(toy.say('a', '!after').text);
    expect(messages.map(({ text, late }) => [text, late])).toEqual([
      ['!before', undefined],
      ['!meanwhile', true],
      ['!after', undefined],
    ]);
    expect(gaps).toEqual([]);
  });

  it('a rolling upgrade under steady chat misses nothing', async () => {
    const stack = await startDurable({ catchUp: true }, { bus: { failover: true } });
    const { toy, startAnother, heard, texts, gaps, messages } = stack;
    const stopTalking = talkSteadily(toy);
    for (let round = 0, old = stack; round < 3; round++) {
      const next = await startAnother();
      await old.stop();
      await heard(toy.say('a', `between ${round}`).text);
      old = next;
    }
    stopTalking();
    await heard(toy.said.at(-1).text);
    expect(texts()).toEqual(toy.said.map(({ text }) => text));
    expect([gaps, messages.some(({ late }) => late)]).toEqual([[], true]);
  });

  it('a holder that is cut off publishes nothing that its successor has', async () => {
    const { toy, link, startAnother, heard, texts, logged, place } = await startBehindLink(
      { catchUp: true },
      { bus: { failover: true } },
    );
    await expect.poll(place).toBeDefined();
    await startAnother();
    const stopTalking = talkSteadily(toy);
    link.cut();
    await heard(toy.say('a', 'cut off').text);
    link.mend();
    await logged(/Another replica/);
    stopTalking();
    await heard(toy.say('a', 'end').text);
    expect(texts()).toEqual(toy.said.map(({ text }) => text));
  });

  it('a place in a later format is left alone, and named', async () => {
    const { stop, bucket, place, startAnother } = await startDurable({ catchUp: true });
    await stop();
    await (await bucket()).put(KEY, '{"format":2}');
    const next = await startAnother({ ready: false });
    await expect
      .poll(async () => (await next.http('/readyz')).text)
      .toMatch(/heard.toy.test .* not in format 1/);
    await next.stop();
    expect(await place()).toEqual({ format: 2 });
  });
});

it('without durableIncoming, a replica that takes over runs no command of its predecessor again', async () => {
  const bus = { failover: true, durableIncoming: false };
  const { toy, link, startAnother, heard, texts, logged } = await startBehindLink({ catchUp: true }, { bus });
  const second = await startAnother();
  link.cut();
  await expect.poll(() => second.metric('active_connections')).toBe(1);
  await heard(toy.say('a', '!once').text);
  link.mend();
  await logged(/Another replica/);
  await expect.poll(() => toy.links.size).toBe(1);
  await second.stop();
  await expect.poll(() => toy.links.size).toBe(1);
  await heard(toy.say('a', 'end').text);
  expect(texts()).toEqual(['!once', 'end']);
});
