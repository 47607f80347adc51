import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, startNats } from '../../scripts/servers.js';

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

/** A hub and a leaf node that is linked to it. `hub` and `leaf` are each one's JetStream domain, if it has JetStream. */
export async function startLeafPair(domains, hubConfig = '') {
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
  const hub = await start('hub', `leafnodes { listen: "127.0.0.1:${port}" }\n${hubConfig}`);
  const leaf = await start('leaf', `leafnodes { remotes: [{ url: "nats://127.0.0.1:${port}" }] }`);
  return { hub, leaf, stop: () => Promise.all([hub.stop(), leaf.stop()]) };
}

/** For a server that is not running. */
export function wipeStore(server) {
  rmSync(join(server.folder, 'jetstream'), { recursive: true, force: true });
}
