import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/until.js';

async function replace(replica, signal, { standby }) {
  const since = performance.now();
  await replica.end(signal);
  await until('the standby to take over', async () => (await standby.role()) === 'holder');
  const takeoverMs = performance.now() - since;
  replica.start();
  return takeoverMs;
}

async function reloadBy({ replicas }, change) {
  const before = replicas.map(({ reloads }) => reloads);
  change();
  await until('the reload', () => replicas.every(({ reloads }, index) => reloads > before[index]));
}

/** Each does its harm and undoes it. `random(a, b)` is the run's seeded choice. Some return a takeover's time. */
export const FAULTS = {
  'kill-holder': (scene) => replace(scene.holder, 'SIGKILL', scene),

  'stop-holder': (scene) => replace(scene.holder, 'SIGTERM', scene),

  async 'kill-standby'({ standby }) {
    await standby.end('SIGKILL');
    standby.start();
  },

  async 'pause-holder'({ holder, random }) {
    holder.child.kill('SIGSTOP');
    await sleep(random(1000, 9000));
    holder.child.kill('SIGCONT');
  },

  async 'kill-nats-node'({ nodes, traffic, random }) {
    const node = nodes[random(0, nodes.length)];
    if (traffic.node === node) await traffic.connectModule(nodes.find((other) => other !== node));
    await node.kill();
    await sleep(random(500, 6000));
    await node.start();
  },

  async 'restart-irc'({ irc, ircLink, traffic }) {
    // The bot is kept out until the person is back, or what it said would have no witness.
    ircLink.refuse();
    irc.child.kill('SIGTERM');
    await irc.child.exited;
    await until('the person to be thrown out', () => traffic.person.socket.destroyed);
    await irc.start();
    await traffic.connectPerson();
    ircLink.mend();
  },

  async 'cut-irc-link'({ ircLink, random }) {
    ircLink.cut();
    await sleep(random(100, 2000));
    ircLink.mend();
  },

  async 'cut-nats-link'({ holder, random }) {
    const harm = random(0, 2) ? 'cut' : 'freeze';
    for (const link of holder.natsLinks) link[harm]();
    await sleep(random(500, 9000));
    for (const link of holder.natsLinks) link.mend();
  },

  async 'rewrite-config'(scene) {
    const { breakConfig, writeConfig, random } = scene;
    await reloadBy(scene, breakConfig);
    // A new channel is a JOIN, and a new real name a reconnect.
    const change = random(0, 2)
      ? { extraChannel: `#extra${random(1, 1e6)}` }
      : { gecos: `bot${random(1, 1e6)}` };
    await reloadBy(scene, () => writeConfig(change));
  },
};
