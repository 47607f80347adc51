// A workspace of 30,000 with a channel of 2,000, on the fake with Slack's published rate limits. The gateway has
// its default config. From a cold start, an admin is checked every second, and the list is asked for until it comes.
// Memory is the growth of the heap, after a collection.
import { setTimeout as sleep } from 'node:timers/promises';
import { BOT } from '../test/slack/fake/index.js';
import { ADMIN, startOffice } from '../test/slack/rig.js';
import { until } from '../test/support/until.js';
import { median, MIB, printTable, timed } from './figures.js';

const PEOPLE = 30_000;
const MEMBERS = 2000;
const CHANNEL = 'C0BIG';

async function startWorkspace() {
  const fake = await startOffice();
  const ids = Array.from({ length: PEOPLE }, (_, n) => {
    const profile = { display_name: '', real_name: `Person Number ${n}` };
    return fake.workspace.addUser({ id: `U1${String(n).padStart(9, '0')}`, name: `person.${n}`, profile }).id;
  });
  const members = [BOT.id, ADMIN, ...ids.filter((_, n) => n % (PEOPLE / MEMBERS) === 0).slice(2)];
  fake.workspace.addChannel({ id: CHANNEL, name: 'big', members });
  return fake;
}

async function largeWorkspace(rig) {
  const fake = await startWorkspace();
  const gateway = rig.launch([{ name: 'c0', slack: fake.config }], { nodeOptions: ['--expose-gc'] });
  const ask = async (action, data) => {
    const request = JSON.stringify({ action, data: { channel: CHANNEL, ...data } });
    return (await rig.module.request('control.chatConnectors.slack.c0', request, { timeout: 5000 })).json();
  };
  const check = () => ask('get-modes-for-user', { nick: 'olga' });
  const isListed = async () => (await ask('list-users-in-channel')).count === MEMBERS;
  await until('Slack to connect', async () => (await check().catch(() => ({}))).isChannelAdmin);
  const before = await gateway.usage(true);

  const checks = [];
  let hasList = false;
  const loading = timed(async () => {
    while (!(await isListed())) await sleep(5000);
  }).finally(() => (hasList = true));
  while (!hasList) {
    let reply;
    checks.push(await timed(async () => (reply = await check())));
    if (!reply.isChannelAdmin) throw new Error(`A wrong answer: ${JSON.stringify(reply)}`);
    await sleep(1000);
  }
  const lists = [];
  while (lists.length < 5) {
    lists.push(await timed(async () => (hasList = await isListed())));
    if (!hasList) throw new Error('A list failed after the load.');
  }
  const after = await gateway.usage(true);
  await gateway.stop();
  await fake.stop();
  printTable('A Slack channel of 2,000 in a workspace of 30,000', [
    ['figure', 'gateway'],
    [`admin check during the load, median of ${checks.length}, ms`, median(checks)],
    ['admin check during the load, slowest, ms', Math.max(...checks)],
    ['first list, s', (await loading) / 1000],
    ['later lists, median, ms', median(lists)],
    ['heap for the workspace, MiB', (after.heapUsed - before.heapUsed) / MIB],
  ]);
}

export const parts = { 'slack-size': largeWorkspace };
