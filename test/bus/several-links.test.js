import { describe, expect, it, onTestFinished } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { publisher } from '../durable/stack.js';
import { startNatsCluster } from '../support/nats-cluster.js';
import { startProxy } from '../support/proxy.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, watchBus } from '../support/stack.js';

const SLOW = { delayMs: 20 };
let count = 0;

/** Sends without a pause until `change` is over, and for a good while after. Resolves with all that was sent. */
async function sendThroughout({ nc, send }, change) {
  const texts = [];
  const nextText = () => texts[texts.push(String(++count)) - 1];
  const timer = setInterval(() => publisher(nc)(nextText()), 2);
  onTestFinished(() => clearInterval(timer));
  await change();
  const sentByThen = texts.length;
  await expect.poll(() => texts.length).toBeGreaterThan(sentByThen + 300);
  clearInterval(timer);
  await send('#lobby', 'end');
  return [...texts, 'end'];
}

async function startOn(links, bus) {
  const irc = await forThisTest(startScriptedIrc());
  const address = links.map((link) => link.address).join();
  const gateway = await startGateway({ bus, connections: [ircConnection(irc)] }, { nats: { address } });
  return { irc, gateway };
}

describe('sends keep their order when a quicker link begins to listen', () => {
  it('on the way from a lame duck', async () => {
    const nodes = await Promise.all((await startNatsCluster({ jetStream: false, size: 2 })).map(forThisTest));
    const slow = await forThisTest(startProxy(nodes[0].port, SLOW));
    const quick = await forThisTest(startProxy(nodes[1].port));
    quick.refuse();
    const { irc, gateway } = await startOn([slow, quick]);
    quick.mend();
    const module = await watchBus(nodes[1]);
    await expect.poll(() => module.control('list-channels')).toHaveProperty('channels');

    const sent = await sendThroughout(module, () => {
      nodes[0].child.kill('SIGUSR2');
      return gateway.logged(new RegExp(`Connected to NATS at ${quick.address}`));
    });
    expect(irc.said()).toEqual(sent);
  });

  it('with bus.durable, as a listed server comes and comes back', async () => {
    const nats = await forThisTest(startNats({ jetStream: true }));
    const slow = await forThisTest(startProxy(nats.port, SLOW));
    const quick = await forThisTest(startProxy(nats.port));
    quick.refuse();
    const { irc } = await startOn([slow, quick], { durable: true });
    const module = await watchBus(nats);

    for (const change of [quick.mend, quick.drop]) {
      const [saidBefore, takenBefore] = [irc.said().length, quick.taken];
      const sent = await sendThroughout(module, () => {
        change();
        return expect.poll(() => quick.taken).toBeGreaterThan(takenBefore);
      });
      expect(irc.said().slice(saidBefore)).toEqual(sent);
    }
  });
});

it('with bus.durable, no send is repeated when all links to NATS come back at once', async () => {
  const nats = await forThisTest(startNats({ jetStream: true }));
  const links = await Promise.all([1, 2].map(() => forThisTest(startProxy(nats.port, { delayMs: 3 }))));
  const { irc } = await startOn(links, { durable: true });
  const module = await watchBus(nats);

  const sent = await sendThroughout(module, async () => {
    // The stream is read again at some moment after the links are back, and only an early one is a danger.
    for (let outage = 0; outage < 5; outage++) {
      for (const link of links) link.drop();
      const first = String(count + 50);
      await expect.poll(() => irc.said().includes(first)).toBe(true);
    }
  });
  expect(irc.said()).toEqual(sent);
});
