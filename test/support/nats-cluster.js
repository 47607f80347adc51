import { freePort, startNats } from '../../scripts/servers.js';

/** Three JetStream nodes. Clients are told of no address but those that they are given. */
export async function startNatsCluster() {
  const routePorts = [await freePort(), await freePort(), await freePort()];
  const routes = routePorts.map((port) => `"nats://127.0.0.1:${port}"`).join();
  return Promise.all(
    routePorts.map((port, index) =>
      startNats({
        jetStream: true,
        config: `server_name: n${index}
cluster { name: test, listen: "127.0.0.1:${port}", routes: [${routes}], no_advertise: true }`,
      }),
    ),
  );
}
