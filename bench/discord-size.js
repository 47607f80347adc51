// A server of 100,000 with 150 moderators, on the fake with its rate limits on. The gateway has its default config.
// From a cold start, a moderator is checked five times a second, and one page of the list is asked for until it comes.
// Then the client reads the whole list. Memory is the growth of the heap, after a collection.
import { setTimeout as sleep } from 'node:timers/promises';
import { addCrowd, startCommunity } from '../test/discord/community.js';
import { until } from '../test/support/until.js';
import { median, MIB, printTable, timed } from './figures.js';

const MEMBERS = 100_000;

async function largeServer(rig) {
  const { allUsers } = await import('../dist/shared/client/paging.js');
  const { GatewayError } = await import('../dist/shared/errors.js');
  const community = await startCommunity();
  const { fake, guild, general, mo, moderators } = community;
  addCrowd(community, 149, [moderators]);
  addCrowd(community, MEMBERS - guild.members.size);
  const connection = { name: 'c0', discord: { token: fake.token, apiUrl: fake.apiUrl } };
  const gateway = rig.launch([connection], { nodeOptions: ['--expose-gc'] });
  const ask = async (action, data) => {
    const request = JSON.stringify({ action, data: { channel: general.id, ...data } });
    const reply = (
      await rig.module.request('control.chatConnectors.discord.c0', request, { timeout: 5000 })
    ).json();
    if (reply.error) throw new GatewayError(reply.code, reply.error);
    return reply;
  };
  const isAdmin = async () => (await ask('get-modes-for-user', { nick: mo.username })).isChannelAdmin;
  const page = (range) => ask('list-users-in-channel', range);
  await until('Discord to connect', () => isAdmin().catch(() => false));
  const before = await gateway.usage(true);

  let isLoaded = false;
  const loading = timed(async () => {
    while (!isLoaded) isLoaded = await page({ limit: 4000 }).then(Boolean, () => sleep(1000, false));
  });
  const checks = [];
  while (!isLoaded) {
    let answer;
    checks.push(await timed(async () => (answer = await isAdmin())));
    if (!answer) throw new Error('A moderator was not taken for an admin.');
    await sleep(200);
  }
  const onePage = await timed(() => page({ offset: 50_000, limit: 4000 }));
  let users;
  const whole = await timed(async () => (users = await allUsers(page)));
  if (users.length !== MEMBERS) throw new Error(`${users.length} were listed.`);
  const after = await gateway.usage(true);
  await gateway.stop();
  await fake.stop();
  printTable('A Discord server of 100,000', [
    ['figure', 'gateway'],
    [`admin check during the load, median of ${checks.length}, ms`, median(checks)],
    ['admin check during the load, slowest, ms', Math.max(...checks)],
    ['first page of the list, s', (await loading) / 1000],
    ['a later page of 4,000, ms', onePage],
    ['the whole list, in pages, s', whole / 1000],
    ['heap for the server, MiB', (after.heapUsed - before.heapUsed) / MIB],
  ]);
}

export const parts = { 'discord-size': largeServer };
