import { connect, type ConnectionOptions, type NatsConnection } from 'nats';
import { pause } from '../../shared/deadline.js';
import { FirstCopies } from './first-copies.js';
import type { Subscriptions } from './subscriptions.js';

/** Time for a subscription to become known in the cluster, or for a message to cross it. */
const SPREAD_MS = 150;
const CONNECT_MS = 2000;

/**
 * Leaves a server that is about to shut down. A second link listens meanwhile, so that no send falls between the two
 * servers. Rejects if no other server can be reached, and then staying is the better choice.
 */
export async function moveToAnotherServer(
  nats: NatsConnection,
  options: ConnectionOptions,
  subscriptions: Subscriptions,
  reconnect: () => Promise<void>,
): Promise<void> {
  const servers = [...new Set([options.servers ?? [], nats.info?.connect_urls ?? []].flat())];
  const bridge = await connect({
    ...options,
    servers,
    name: 'chat-gateway-move',
    reconnect: false,
    timeout: CONNECT_MS,
  });
  const copies = new FirstCopies();
  try {
    subscriptions.isNew = (message) => copies.isFirst(message, 0);
    await pause(SPREAD_MS);
    subscriptions.copyTo(bridge, (message) => copies.isFirst(message, 1));
    await bridge.flush();
    await pause(SPREAD_MS);
    await reconnect();
    await pause(SPREAD_MS);
  } finally {
    await bridge.close();
    await pause(SPREAD_MS);
    subscriptions.isNew = undefined;
  }
}
