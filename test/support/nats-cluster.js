import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { connect, createInbox } from 'nats';
import { freePort, startNats } from '../../scripts/servers.js';
import { until } from './until.js';

/** A cluster's nodes. Clients are told of no address but those that they are given. */
export async function startNatsCluster({ jetStream = true, size = 3 } = {}) {
  const routePorts = [];
  while (routePorts.length < size) routePorts.push(await freePort());
  const routes = routePorts.map((port) => `"nats://127.0.0.1:${port}"`).join();
  return Promise.all(
    routePorts.map((port, index) =>
      startNats({
        jetStream,
        config: `server_name: n${index}
cluster { name: test, listen: "127.0.0.1:${port}", routes: [${routes}], no_advertise: true }`,
      }),
    ),
  );
}

/** Before 2.9.22, a server can fail to pass on a subscription that is made while a leaf link comes up. */
async function untilLinked(...servers) {
  const [one, other] = await Promise.all(servers.map(({ address }) => connect({ servers: address })));
  const carries = (from, to) => {
    let hasCome = false;
    const subjects = [];
    return until('a message to cross the leaf link', () => {
      for (const subject of subjects) from.publish(subject);
      subjects.push(to.subscribe(createInbox(), { callback: () => (hasCome = true) }).getSubject());
      return hasCome;
    });
  };
  try {
    await Promise.all([carries(one, other), carries(other, one)]);
  } finally {
    await Promise.all([one.close(), other.close()]);
  }
}

/** A hub and a leaf node that is linked to it. `hub` and `leaf` are each one's JetStream domain, if it has JetStream. */
export async function startLeafPair(domains) {
  const port = await freePort();
  const start = async (name, config) => {
    const server = await startNats();
    await server.kill();
    const storage = `jetstream { domain: ${domains[name]}, store_dir: ${JSON.stringify(server.folder)} }`;
    server.write(
      'nats.conf',
      `listen: "${server.address}"\nserver_name: ${name}\n${domains[name] ? storage : ''}\n${config}`,
    );
    return server.start();
  };
  const hub = await start('hub', `leafnodes { listen: "127.0.0.1:${port}" }`);
  const leaf = await start('leaf', `leafnodes { remotes: [{ url: "nats://127.0.0.1:${port}" }] }`);
  await untilLinked(hub, leaf);
  return { hub, leaf, stop: () => Promise.all([hub.stop(), leaf.stop()]) };
}

/** For a server that is not running. */
export function wipeStore(server) {
  rmSync(join(server.folder, 'jetstream'), { recursive: true, force: true });
}
