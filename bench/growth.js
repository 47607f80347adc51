// Whether any cost grows faster than the job.
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../test/support/until.js';
import { ircConnections } from './rig.js';
import { median, MIB, printTable, timed } from './figures.js';

async function launchJoined(rig, count, options) {
  const joined = rig.joins.reach(rig.joins.count + count);
  const subject = rig.launch(ircConnections(count, rig.irc.port), options);
  await joined;
  return subject;
}

async function connections(rig) {
  const rows = [['connections', 'start, ms', 'idle RSS, MiB', 'CPU in, µs', 'CPU out, µs']];
  for (const count of [10, 100]) {
    let subject;
    const start = await timed(async () => (subject = await launchJoined(rig, count)));
    await sleep(2000);
    const { rss } = await subject.usage();
    const incoming = await subject.cpuPer(60_000, () => rig.hearMany(60_000));
    const outgoing = await subject.cpuPer(20_000, () => rig.sendMany(20_000, count));
    rows.push([count, start, rss / MIB, incoming, outgoing]);
    await subject.stop();
  }
  printTable('Many connections', rows);
}

async function members(rig) {
  const rows = [['members', '50 mode queries at once, ms', 'idle RSS, MiB']];
  for (const count of [1000, 10_000]) {
    rig.setMembers(count);
    const subject = await launchJoined(rig, 1);
    await sleep(2000);
    const { rss } = await subject.usage();
    const times = [];
    while (times.length < 9) times.push(await timed(() => rig.askModes(50)));
    rows.push([count, median(times), rss / MIB]);
    await subject.stop();
  }
  printTable('Large channels, medians of 9', rows);
}

async function outbox(rig) {
  const subject = await launchJoined(rig, 1, { nodeOptions: ['--expose-gc'] });
  await rig.sendMany(20_000);
  const ask = async (action) =>
    (
      await rig.module.request('control.chatConnectors.irc.c0', JSON.stringify({ action }), {
        timeout: 10_000,
      })
    ).json();
  const rows = [['queued', 'CPU to queue one, µs', 'CPU to send one, µs', 'heap, MiB']];
  for (const count of [1000, 10_000]) {
    // The server keeps the gateway waiting at the door, so that all is queued.
    const waiting = new Promise((resolve) => (rig.irc.handlers.USER = resolve));
    rig.irc.drop();
    const client = await waiting;
    await until('the outage', async () => (await ask('list-channels')).error);
    const empty = await subject.usage(true);
    const queueing = await subject.cpuPer(count, async () => {
      for (let index = 0; index < count; index++) rig.publish('irc', 'c0', '#lobby');
      await ask('get-capabilities');
    });
    const full = await subject.usage(true);
    const sending = await subject.cpuPer(
      count,
      () => (client.welcome(), rig.lines.reach(rig.lines.count + count)),
    );
    rows.push([count, queueing, sending, (full.heapUsed - empty.heapUsed) / MIB]);
  }
  delete rig.irc.handlers.USER;
  await subject.stop();
  printTable('A full outbox', rows);
}

async function memory(rig) {
  const subject = await launchJoined(rig, 1, { nodeOptions: ['--expose-gc'] });
  const rows = [['messages', 'heap after collection, MiB', 'RSS, MiB']];
  for (let total = 200_000; total <= 1_000_000; total += 200_000) {
    await rig.hearMany(200_000, (index) => `nick${total + index}`);
    const { heapUsed, rss } = await subject.usage(true);
    rows.push([total, heapUsed / MIB, rss / MIB]);
  }
  await subject.stop();
  printTable('A million messages, each from a new nick', rows);
}

export const parts = { connections, members, outbox, memory };
