import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'nats';
import { makeFolder } from '../../../scripts/servers.js';
import { startNatsCluster } from '../../support/nats-cluster.js';
import { startProxy } from '../../support/proxy.js';
import { until } from '../../support/until.js';
import { Replica } from '../deployment.js';
import { FAULTS } from '../faults.js';

const STREAM = 'chat-gateway-incoming';

/** Three NATS nodes, a module on the first, and two replicas of one config. The replicas are not started yet. */
export async function startDeployment(connection, { catchUp, onLog }) {
  const nodes = await startNatsCluster();
  const module = await connect({ servers: nodes[0].address });
  const manager = await module.jetstreamManager({ checkAPI: false, timeout: 1000 });
  const file = join(makeFolder(), 'connectors.yaml');
  const write = (text) => {
    writeFileSync(`${file}.new`, text);
    renameSync(`${file}.new`, file);
  };
  let edits = 0;
  /** Each edit makes the connection start anew, with a new connector. */
  const writeConfig = () => {
    const changing = { allowMassMentions: edits++ % 2 === 1, commands: { commonPrefixRegex: '^!' } };
    const connections = [{ name: 'chaos', ...connection, ...changing, catchUp }];
    write(JSON.stringify({ bus: { failover: true, durableIncoming: true }, connections }));
  };
  writeConfig();
  const replicas = [];
  for (const name of ['one', 'two']) {
    const links = await Promise.all(nodes.map(({ port }) => startProxy(port)));
    replicas.push(new Replica(name, links, file, onLog));
  }

  const clusterOf = async (name) => (await manager.streams.info(name).catch(() => ({}))).cluster;
  const isReplicated = async (name) => {
    const { leader, replicas: copies = [] } = (await clusterOf(name)) ?? {};
    return leader && copies.filter(({ current, offline }) => current && !offline).length === 2;
  };
  return {
    ...{ nodes, module, replicas, writeConfig },
    breakConfig: () => write('connections: ['),
    /** For the log of a recovery that takes long. */
    describe: async () => JSON.stringify((await clusterOf(STREAM)) ?? 'The stream does not answer'),
    leader: async () => nodes[(await clusterOf(STREAM))?.leader?.slice(1)],
    /** The holder and the standby, if both are ready and JetStream is whole. */
    async roles() {
      const roles = await Promise.all(replicas.map((replica) => replica.role()));
      const [holder, standby] = ['holder', 'standby'].map((role) => replicas[roles.indexOf(role)]);
      const isWhole =
        holder && standby && (await isReplicated(STREAM)) && (await isReplicated('KV_chat-gateway'));
      return isWhole && { holder, standby };
    },
  };
}

const SHARED = ['kill-holder', 'stop-holder', 'pause-holder', 'cut-nats-link', 'rewrite-config'];

/** The faults that any platform can meet. */
export const HOST_FAULTS = {
  ...Object.fromEntries(SHARED.map((name) => [name, FAULTS[name]])),

  /** No replica runs for a while, as in a deployment of one. */
  async 'restart-all'({ holder, standby, replicas, random }) {
    await standby.end('SIGTERM');
    await holder.end('SIGTERM');
    await sleep(random(100, 1500));
    for (const replica of replicas) replica.start();
  },

  /** Core NATS keeps nothing for a module whose own node dies, so the lead is first moved off that node. */
  async 'kill-nats-leader'({ nodes, module, leader, random }) {
    const elsewhere = async () => {
      const node = await leader();
      if (node !== nodes[0]) return node;
      await module.request(`$JS.API.STREAM.LEADER.STEPDOWN.${STREAM}`).catch(() => {});
    };
    const node = await until('another leader', elsewhere, { everyMs: 500 });
    await node.kill();
    await sleep(random(500, 4000));
    await node.start();
  },
};
