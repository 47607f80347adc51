import { setTimeout as sleep } from 'node:timers/promises';
import { wipeStore } from '../support/nats-cluster.js';
import { until } from '../support/until.js';

export const STREAM = 'chat-gateway-outbox-irc';
export const BUCKET = 'KV_chat-gateway';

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

/** Lets the harm last for a random number of sends. A run with no module that sends counts 12 ms for each. */
function meanwhile({ traffic, random }, fewest, most) {
  const count = random(fewest, most);
  return traffic ? traffic.sendsMade(count) : sleep(12 * count);
}

/** Half the time the harm is short, and half the time it lasts until the standby has taken over. */
async function shortOrUntilTakeover(scene) {
  if (scene.random(0, 2))
    await until('the standby to take over', async () => (await scene.standby.role()) === 'holder');
  await meanwhile(scene, 40, 400);
}

/** Each does its harm and undoes it. `random(a, b)` is the run's seeded choice. Some return a takeover's time. */
export const FAULTS = {
  'kill-holder': (scene) => replace(scene.holder, 'SIGKILL', scene),

  'stop-holder': (scene) => replace(scene.holder, 'SIGTERM', scene),

  async 'kill-standby'({ standby }) {
    await standby.end('SIGKILL');
    standby.start();
  },

  async 'pause-holder'(scene) {
    scene.holder.child.kill('SIGSTOP');
    await shortOrUntilTakeover(scene);
    scene.holder.child.kill('SIGCONT');
  },

  async 'kill-nats-node'(scene) {
    const node = scene.nodes[scene.random(0, scene.nodes.length)];
    await scene.traffic.moveOff(node);
    await node.kill();
    await meanwhile(scene, 40, 500);
    await node.start();
  },

  /** The module does not move first, so what it writes as the node dies may reach nobody. */
  async 'kill-module-node'(scene) {
    const { node } = scene.traffic;
    await scene.traffic.whileCutOff([node], () => node.kill());
    await meanwhile(scene, 40, 500);
    await node.start();
  },

  /** Until the election is over the stream stores nothing, and only the standby hears the sends. */
  async 'kill-holder-and-leader'(scene) {
    const node = await scene.leaderOf(STREAM);
    await scene.traffic.moveOff(node);
    const [takeoverMs] = await Promise.all([replace(scene.holder, 'SIGKILL', scene), node.kill()]);
    await node.start();
    return takeoverMs;
  },

  async 'delete-bucket'({ streams, infoOf }) {
    const { created } = await until('the bucket', () => infoOf(BUCKET));
    await until('the bucket to be another', async () => {
      const info = await infoOf(BUCKET);
      if (info?.created === created) await streams.delete(BUCKET).catch(() => {});
      return info && info.created !== created;
    });
  },

  /** All of NATS comes back with nothing. */
  async 'wipe-store'({ nodes, traffic }) {
    const stopExcusing = traffic.outgoing.excuseByWipe();
    await traffic.whileCutOff(nodes, async () => {
      await Promise.all(nodes.map((node) => node.kill()));
      nodes.forEach(wipeStore);
      await Promise.all(nodes.map((node) => node.start()));
    });
    // With no stream yet, a send reaches nobody until the holder's subscriptions have crossed the cluster.
    await until('the holder to hear the module', () => traffic.isAnswered());
    stopExcusing();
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

  async 'cut-irc-link'(scene) {
    scene.ircLink.cut();
    await meanwhile(scene, 10, 170);
    scene.ircLink.mend();
  },

  async 'cut-nats-link'(scene) {
    const { holder, random } = scene;
    const harm = random(0, 2) ? 'cut' : 'freeze';
    for (const link of holder.natsLinks) link[harm]();
    await shortOrUntilTakeover(scene);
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
