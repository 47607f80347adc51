import { once } from 'node:events';
import { join } from 'node:path';
import { connect } from 'nats';
import { giveUp, ROOT } from '../scripts/programs.js';
import { spawnChild, startNats } from '../scripts/servers.js';
import { startScriptedIrc } from '../test/support/scripted-irc.js';

export const TEXT = 'The quick brown fox jumps over the lazy dog, and then does it again...';
const IN_FLIGHT = 500;

/** Counts arrivals, and lets a sender wait for a count. */
export class Arrivals {
  count = 0;
  #waiter;

  add() {
    if (++this.count >= this.#waiter?.count) this.#waiter.resolve();
  }

  async reach(count) {
    if (this.count < count) await new Promise((resolve) => (this.#waiter = { count, resolve }));
  }
}

/** Calls `sendBatch(from, size)` until `total` have arrived, with no more than `window` on their way. */
export async function pump(arrivals, total, sendBatch, window = IN_FLIGHT) {
  const start = arrivals.count;
  const size = window / 5;
  for (let sent = 0; sent < total; sent += size) {
    await arrivals.reach(start + sent + size - window);
    sendBatch(sent, size);
  }
  await arrivals.reach(start + total);
}

export function ircConnections(count, port) {
  return Array.from({ length: count }, (_, index) => ({
    name: `c${index}`,
    network: 'bench',
    irc: { host: '127.0.0.1', port, floodControl: false, autoReconnectWait: 20 },
    ident: { nick: 'bot' },
    channels: ['#lobby'],
  }));
}

function measured(child, isProfiled) {
  let isStopping = false;
  child.exited.then((exit) => isStopping || giveUp(`A measured process ended by itself, with ${exit}.`));
  const usage = async (collect = false) => {
    child.send({ collect });
    return (await once(child, 'message'))[0];
  };
  return {
    usage,
    signal: (name) => child.kill(name),
    /** Microseconds of the process's CPU, for each of `count` things that `work` does. */
    async cpuPer(count, work) {
      const before = await usage();
      await work();
      return ((await usage()).cpuUs - before.cpuUs) / count;
    },
    stop(signal = 'SIGKILL') {
      isStopping = true;
      if (isProfiled && signal === 'SIGKILL') child.send({ exit: true });
      else child.kill(signal);
      return child.exited;
    },
  };
}

/** A real nats-server and a scripted IRC server, with the means to run a process between them. */
export async function startRig({ profileFolder } = {}) {
  const nats = await startNats({ jetStream: true });
  const module = await connect({ servers: nats.address });
  const arrivals = { joins: new Arrivals(), envelopes: new Arrivals(), lines: new Arrivals() };
  module.subscribe('chat.message.incoming.>', { callback: () => arrivals.envelopes.add() });
  // Written beforehand, so that the server's own speed is not measured.
  const whoReplies = new Map();
  const handlers = {
    JOIN: (_, __, asUsual) => [asUsual(), arrivals.joins.add()],
    PRIVMSG: () => arrivals.lines.add(),
    WHO: (client, [target], asUsual) =>
      whoReplies.has(target) ? client.send(whoReplies.get(target)) : asUsual(),
  };
  const irc = await startScriptedIrc({ record: false, handlers });

  const run = (name, entry, env, { nodeOptions = [], stdout = 'ignore' } = {}) => {
    const profiling = profileFolder ? ['--cpu-prof', `--cpu-prof-dir=${join(profileFolder, name)}`] : [];
    const args = [
      ...nodeOptions,
      ...profiling,
      '--require',
      join(ROOT, 'bench/probe.cjs'),
      join(ROOT, entry),
    ];
    irc.clients.length = 0;
    const child = spawnChild(process.execPath, args, {
      env: { NATS_HOST: nats.address, ...env },
      stdio: ['ignore', stdout, 'inherit', 'ipc'],
    });
    return measured(child, Boolean(profileFolder));
  };

  const rig = {
    nats,
    irc,
    module,
    ...arrivals,
    /** Fills #lobby with operators. Call it before the join. */
    setMembers(count) {
      const nicks = Array.from({ length: count }, (_, index) => `user${index}`);
      const row = (nick) =>
        `:irc.test 352 bot #lobby ~${nick} ${nick}.example.org irc.test ${nick} H@ :0 Name`;
      const reply = (target, rows) => [...rows, `:irc.test 315 bot ${target} :End`].join('\r\n');
      for (const nick of nicks) whoReplies.set(nick, reply(nick, [row(nick)]));
      whoReplies.set('#lobby', reply('#lobby', nicks.map(row)));
      irc.members = ['bot', ...nicks.map((nick) => `@${nick}`)];
    },
    publish: (platform, instance, channel) =>
      module.publish(
        `chat.message.outgoing.${platform}.${instance}.${channel}`,
        JSON.stringify({ platform, instance, channel, text: TEXT, trace: 'bench' }),
      ),

    /** Runs the built gateway with these connections. `config` has other keys of its file. */
    launch(connections, { config, env, ...options } = {}) {
      const file = nats.write('connectors.yaml', JSON.stringify({ ...config, connections }));
      const http = { HTTP_API_HOST: '127.0.0.1', HTTP_API_PORT: '0' };
      return run('gateway', 'dist/cli/main.js', { MODULE_CONFIG_PATH: file, ...http, ...env }, options);
    },
    launchBaseline: (platform, env) => run('baseline', `bench/baseline-${platform}.js`, env),

    hearMany: (total, nickOf = (index) => `user${index % 1000}`) =>
      pump(arrivals.envelopes, total, (from, size) => {
        const lines = Array.from(
          { length: size },
          (_, index) => `:${nickOf(from + index)}!~u@example.org PRIVMSG #lobby :${TEXT}`,
        );
        irc.clients[(from / size) % irc.clients.length].send(lines.join('\r\n'));
      }),

    sendMany: (total, connections = 1) =>
      pump(arrivals.lines, total, (from, size) => {
        for (let index = 0; index < size; index++)
          rig.publish('irc', `c${(from / size) % connections}`, '#lobby');
      }),

    async askModes(count) {
      const ask = async (_, index) => {
        const request = { action: 'get-modes-for-user', data: { channel: '#lobby', nick: `user${index}` } };
        const reply = (
          await module.request('control.chatConnectors.irc.c0', JSON.stringify(request), { timeout: 10_000 })
        ).json();
        if (!reply.isChannelAdmin) throw new Error(`A wrong answer: ${JSON.stringify(reply)}`);
      };
      await Promise.all(Array.from({ length: count }, ask));
    },
  };
  return rig;
}
