// Discord and Slack against their bare SDKs, through the fakes with their rate limits off.
import { setTimeout as sleep } from 'node:timers/promises';
import { startCommunity } from '../test/discord/community.js';
import { BOT } from '../test/slack/fake/index.js';
import { ALICE, GENERAL, startOffice } from '../test/slack/rig.js';
import { until } from '../test/support/until.js';
import { alternate, MIB } from './figures.js';
import { Arrivals, pump, TEXT } from './rig.js';

const INCOMING = 10_000;
const OUTGOING = 2000;

const FIGURES = {
  incoming: 'CPU per incoming message, µs',
  outgoing: 'CPU per outgoing message, µs',
  memory: 'idle memory (RSS), MiB',
};

async function startDiscord() {
  const { fake, alice, general } = await startCommunity({ rateLimits: false });
  const block = { token: fake.token, apiUrl: fake.apiUrl, requestsPerSecond: 1_000_000 };
  return { fake, block, channel: general.id, say: () => fake.say(general, alice, TEXT) };
}

async function startSlack() {
  const fake = await startOffice({ rateLimits: false });
  const block = { ...fake.config, floodControl: false };
  const env = { BOT: `${BOT.botId} ${BOT.id}` };
  return { fake, block, env, channel: GENERAL, say: () => fake.workspace.say(GENERAL, ALICE, TEXT) };
}

/** Every figure, from one fresh process and one fresh fake. */
async function measure(rig, platform, { fake, block, env, channel, say }, isBaseline) {
  const subject = isBaseline
    ? rig.launchBaseline(platform, { BLOCK: JSON.stringify(block), ...env })
    : rig.launch([{ name: 'c0', [platform]: block }]);
  const [address, payload] = [
    `chat.message.outgoing.${platform}.c0.${channel}`,
    JSON.stringify({ instance: 'c0', channel, text: TEXT }),
  ];
  const send = async () => (await rig.module.request(address, payload, { timeout: 60_000 })).json();
  await until(`${platform} to connect`, async () => (await send().catch(() => ({}))).ok);
  await sleep(2000);
  const memory = (await subject.usage()).rss / MIB;

  const receipts = new Arrivals();
  const sendOne = async () => {
    const receipt = await send();
    if (!receipt.ok) throw new Error(receipt.error);
    receipts.add();
  };
  const cpuPer = (arrivals, total, one) =>
    subject.cpuPer(total, () => pump(arrivals, total, (_, size) => Array.from({ length: size }, one)));
  const incoming = await cpuPer(rig.envelopes, INCOMING, say);
  const outgoing = await cpuPer(receipts, OUTGOING, sendOne);
  await subject.stop();
  await fake.stop();
  return { incoming, outgoing, memory };
}

const comparison = (platform, startFake, sdk) => (rig, rounds) =>
  alternate(`Against bare ${sdk}`, FIGURES, rounds, async (isBaseline) =>
    measure(rig, platform, await startFake(), isBaseline),
  );

export const parts = {
  discord: comparison('discord', startDiscord, 'discord.js'),
  slack: comparison('slack', startSlack, 'Bolt'),
};
