// Catching up, with each platform's default limits on and the gateway's default pacing. The gateway is paused, its link
// is broken, and one channel gets 100 or 1,000 messages. The time runs from the gateway's being let go until a module
// has the last of them, so it includes the reconnect. IRC is real InspIRCd with Debian's limits; the others are the fakes.
import { setTimeout as sleep } from 'node:timers/promises';
import { Person } from '../scripts/irc-person.js';
import { startCommunity } from '../test/discord/community.js';
import { ALICE, GENERAL, startOffice } from '../test/slack/rig.js';
import { startInspircd } from '../test/support/irc-servers.js';
import { startProxy } from '../test/support/proxy.js';
import { until } from '../test/support/until.js';
import { printTable, timed } from './figures.js';
import { TEXT } from './rig.js';

const PLATFORMS = {
  async IRC() {
    const server = await startInspircd({ history: { '#lobby': '1001:1h' } });
    const link = await startProxy(server.limitedPort);
    const alice = await Person.connect(server.port, 'alice');
    await alice.command('JOIN #lobby');
    return {
      connection: {
        irc: { host: '127.0.0.1', port: link.port },
        ident: { nick: 'bot' },
        channels: ['#lobby'],
      },
      say: (text) => alice.say('#lobby', text),
      breakLink: () => link.drop(),
      requests: () => 0,
      stop: () => Promise.all([link.stop(), server.stop()]),
    };
  },

  async Discord() {
    const { fake, general, alice } = await startCommunity({ rateLimits: true });
    return {
      connection: { discord: { token: fake.token, apiUrl: fake.apiUrl } },
      say: (text) => fake.say(general, alice, text),
      breakLink: () => fake.gateway.invalidateSessions(),
      requests: () => fake.rest.requests('GET /channels/:id/messages').length,
      stop: () => fake.stop(),
    };
  },

  async Slack() {
    const fake = await startOffice({ rateLimits: true, retries: 'never' });
    return {
      connection: { slack: fake.config },
      say: (text) => fake.workspace.say(GENERAL, ALICE, text),
      breakLink: () => fake.events.dropSockets(),
      requests: () => fake.callsTo('conversations.history').length,
      stop: () => fake.stop(),
    };
  },
};

async function measure(rig, name, count) {
  const platform = await PLATFORMS[name]();
  const heard = [];
  const gaps = [];
  const listen = (subject, list) =>
    rig.module.subscribe(subject, { callback: (_, each) => list.push(each.json()) });
  const subscriptions = [listen('chat.message.incoming.>', heard), listen('chat.event.gap.>', gaps)];
  const subject = rig.launch([{ name: 'c0', catchUp: true, ...platform.connection }]);
  const isHeard = async () => heard.length > 0 || void (await platform.say('hello'));
  await until('a first message', isHeard, { everyMs: 300 });
  // Discord allows one login in 5 s, and IRC's flood limit forgets a login in as long.
  await sleep(5000);
  heard.length = 0;

  let ms;
  const cpuUs = await subject.cpuPer(count, async () => {
    subject.signal('SIGSTOP');
    platform.breakLink();
    for (let number = 0; number < count; number++) await platform.say(`${number} ${TEXT}`);
    subject.signal('SIGCONT');
    ms = await timed(() =>
      until('the catch-up', () => heard.length >= count || gaps.length > 0, { everyMs: 5 }),
    );
  });
  if (gaps.length > 0 || heard.some(({ text, late }, at) => !late || parseInt(text) !== at))
    throw new Error(`${name} did not catch up in order. Its gaps: ${JSON.stringify(gaps)}`);
  const row = [name, count, ms / 1000, platform.requests(), (cpuUs * count) / 1000];
  for (const subscription of subscriptions) subscription.unsubscribe();
  await subject.stop();
  await platform.stop();
  return row;
}

export const parts = {
  async 'catch-up'(rig) {
    const rows = [];
    for (const name of Object.keys(PLATFORMS))
      for (const count of [100, 1000]) rows.push(await measure(rig, name, count));
    printTable('Catching up one channel, one run each', [
      ['platform', 'messages', 'seconds, with the reconnect', 'history requests', 'CPU, ms'],
      ...rows,
    ]);
  },
};
