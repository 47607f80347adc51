import { setTimeout as sleep } from 'node:timers/promises';
import { ircConnections, TEXT } from './rig.js';
import { alternate, median, MIB, quantile, timed } from './figures.js';

const FIGURES = {
  incoming: 'CPU per incoming message, µs',
  outgoing: 'CPU per outgoing message, µs',
  queries: '50 mode queries at once, ms',
  start: 'start to first JOIN, ms',
  startCpu: 'CPU to the first JOIN, ms',
  memory: 'idle memory (RSS), MiB',
  scraped: 'the same once metrics were read, MiB',
  heap: 'idle heap, MiB',
  p50: 'round trip p50, ms',
  p99: 'round trip p99, ms',
};

async function roundTrips(rig, count) {
  const answering = rig.module.subscribe('chat.message.incoming.>', {
    callback: () => rig.publish('irc', 'c0', '#lobby'),
  });
  await rig.module.flush();
  const times = [];
  while (times.length < count) {
    const answered = rig.lines.reach(rig.lines.count + 1);
    times.push(await timed(() => (rig.irc.send(`:user1!~u@example.org PRIVMSG #lobby :${TEXT}`), answered)));
  }
  answering.unsubscribe();
  return { p50: median(times), p99: quantile(times, 0.99) };
}

async function launchToRest(rig, isBaseline) {
  const joined = rig.joins.reach(rig.joins.count + 1);
  const launch = () =>
    isBaseline
      ? rig.launchBaseline('irc', { IRC_PORT: String(rig.irc.port) })
      : rig.launch(ircConnections(1, rig.irc.port));
  let subject;
  const start = await timed(() => ((subject = launch()), joined));
  const startCpu = (await subject.usage()).cpuUs / 1000;
  await sleep(2000);
  const { rss, heapUsed } = await subject.usage();
  if (!isBaseline) await rig.module.request('stats.emit.request', '{}', { timeout: 10_000 });
  const scraped = (await subject.usage()).rss / MIB;
  return { subject, atRest: { start, startCpu, memory: rss / MIB, scraped, heap: heapUsed / MIB } };
}

/** Every figure, from one fresh process. */
async function measure(rig, isBaseline) {
  const { subject, atRest } = await launchToRest(rig, isBaseline);
  const incoming = await subject.cpuPer(60_000, () => rig.hearMany(60_000));
  const outgoing = await subject.cpuPer(20_000, () => rig.sendMany(20_000));
  const queries = await timed(() => rig.askModes(50));
  const latency = await roundTrips(rig, 2000);
  await subject.stop();
  return { ...atRest, incoming, outgoing, queries, ...latency };
}

function irc(rig, rounds) {
  rig.setMembers(1000);
  return alternate('Against bare irc-framework', FIGURES, rounds, (isBaseline) => measure(rig, isBaseline));
}

/** Only what a process costs before it does any work. */
function idle(rig, rounds) {
  const { start, startCpu, memory, scraped, heap } = FIGURES;
  return alternate(
    'At rest on IRC',
    { start, startCpu, memory, scraped, heap },
    rounds,
    async (isBaseline) => {
      const { subject, atRest } = await launchToRest(rig, isBaseline);
      await subject.stop();
      return atRest;
    },
  );
}

export const parts = { irc, idle };
