import { expect, it } from 'vitest';
import { Incoming } from '../../gateway/incoming/incoming.ts';
import { ToyPlatform } from './toy-platform.js';

/** The incoming side of a replica, with the test in the place of its lease and its bus. */
async function replica(catchUp) {
  const seen = { published: [], drops: [], gaps: [], maySpeak: true };
  const tally = () => ({ count: 0 });
  const services = {
    config: { bus: {} },
    metrics: {
      ...{ messageTally: tally, publishTally: tally, gaps: { inc() {} } },
      drops: { inc: ({ reason }) => seen.drops.push(reason) },
    },
    bus: {
      maxPayload: 1e6,
      publishChat: ({ data }) => seen.published.push(JSON.parse(data).text),
      report: (_, __, gap) => seen.gaps.push(gap),
    },
  };
  const config = { platform: 'toy', network: 'toy', name: 'test', commands: {}, catchUp };
  Object.assign(config, { ignore: { users: [] }, listen: { direct: true } });
  const incoming = new Incoming(services, { config, connector: {}, log: { warn() {} } }, () => seen.maySpeak);
  await incoming.prepare();
  const toy = new ToyPlatform();
  toy.links.add(incoming);
  return { seen, incoming, toy, bus: services.bus };
}

it('what a holder in doubt hears is published in order once it is sure', async () => {
  const { seen, incoming, toy } = await replica();
  seen.maySpeak = false;
  toy.say('a', 'one');
  toy.happen('a', { kind: 'notice', text: 'two' });
  seen.maySpeak = true;
  toy.say('a', 'three');
  expect(seen.published).toEqual([]);
  incoming.hold();
  expect([seen.published, seen.drops]).toEqual([['one', 'two', 'three'], []]);
});

it('it is dropped and counted if another replica has had the connection, even when we get it back', async () => {
  const { seen, incoming, toy } = await replica();
  seen.maySpeak = false;
  toy.say('a', '!in doubt');
  incoming.standBy();
  toy.say('a', '!while leaving');
  seen.maySpeak = true;
  incoming.hold();
  toy.say('a', 'ours again');
  expect([seen.published, seen.drops]).toEqual([['ours again'], ['not_the_holder', 'not_the_holder']]);
});

it('what there is no room to keep is counted, and with catchUp reported as a gap', async () => {
  const { seen, incoming, toy } = await replica({ maxAgeSeconds: 300 });
  seen.maySpeak = false;
  const said = Array.from({ length: 22 }, (_, at) =>
    toy.say('a', String(at), { rawEvent: 'x'.repeat(800_000) }),
  );
  seen.maySpeak = true;
  incoming.hold();
  expect(seen.published).toEqual(said.slice(2).map(({ text }) => text));
  expect(seen.drops).toEqual(['nats_away', 'nats_away']);
  expect(seen.gaps).toMatchObject([{ from: said[0].time, to: said[1].time, reason: 'failed' }]);
});

it('gaps wait, merged, for as long as NATS is away', async () => {
  const { seen, incoming, bus } = await replica();
  bus.isHolding = true;
  for (const [channel, time] of [
    ['a', 1000],
    ['b', 2000],
    ['a', 3000],
  ])
    incoming.gaps.add({ channel, from: time, to: time, reason: 'failed' });
  expect(seen.gaps).toEqual([]);
  bus.isHolding = false;
  await expect
    .poll(() => seen.gaps.map(({ channel, from, to }) => [channel, Date.parse(from), Date.parse(to)]))
    .toEqual([
      ['a', 1000, 3000],
      ['b', 2000, 2000],
    ]);
});
