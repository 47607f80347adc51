import { startCommunity } from '../test/discord/community.js';
import { ALICE, GENERAL, startOffice } from '../test/slack/rig.js';
import { until } from '../test/support/until.js';
import { Arrivals, pump, TEXT } from './rig.js';
import { printTable, timed } from './figures.js';

const INCOMING = 10_000;
const OUTGOING = 2000;

async function discord() {
  const { fake, alice, general } = await startCommunity({ rateLimits: false });
  const block = { token: fake.token, apiUrl: fake.apiUrl, requestsPerSecond: 1_000_000 };
  return { fake, block, channel: general.id, say: () => fake.say(general, alice, TEXT) };
}

async function slack() {
  const fake = await startOffice({ rateLimits: false });
  const block = { ...fake.config, floodControl: false };
  return { fake, block, channel: GENERAL, say: () => fake.workspace.say(GENERAL, ALICE, TEXT) };
}

export async function platforms(rig) {
  const rows = [['', 'in, per s', 'CPU in, µs', 'out, per s', 'CPU out, µs']];
  for (const [platform, start] of Object.entries({ discord, slack })) {
    const { fake, block, channel, say } = await start();
    const subject = rig.launch([{ name: 'c0', [platform]: block }]);
    const send = async () => {
      const payload = JSON.stringify({ instance: 'c0', channel, text: TEXT });
      return (
        await rig.module.request(`chat.message.outgoing.${platform}.c0.${channel}`, payload, {
          timeout: 60_000,
        })
      ).json();
    };
    await until(`${platform} to connect`, async () => (await send().catch(() => ({}))).ok);

    const receipts = new Arrivals();
    const sendOne = async () => {
      const receipt = await send();
      if (!receipt.ok) throw new Error(receipt.error);
      receipts.add();
    };
    const rate = async (arrivals, total, one) => {
      let cpu;
      const batch = (_, size) => Array.from({ length: size }, one);
      const ms = await timed(
        async () => (cpu = await subject.cpuPer(total, () => pump(arrivals, total, batch))),
      );
      return [(total / ms) * 1000, cpu];
    };
    rows.push([
      platform,
      ...(await rate(rig.envelopes, INCOMING, say)),
      ...(await rate(receipts, OUTGOING, sendOne)),
    ]);
    await subject.stop();
    await fake.stop();
  }
  printTable('One channel through the fakes, without their rate limits', rows);
}
