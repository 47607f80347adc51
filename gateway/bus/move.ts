import { connect, type ConnectionOptions, type NatsConnection } from 'nats';
import { pause } from '../../shared/deadline.js';
import { FirstCopies, MAIN_LINK, SPREAD_MS } from './first-copies.js';
import { roundTrip } from './round-trip.js';
import type { Subscriptions } from './subscriptions.js';

const CONNECT_MS = 2000;
const BRIDGE = 1;

/** Resolves when `link` has brought what was published until now, or else soon. */
async function caughtUp(link: NatsConnection): Promise<void> {
  await pause(SPREAD_MS);
  await roundTrip(link);
}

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
    subscriptions.secondLink = { merge: copies.from(MAIN_LINK), passedOn: () => copies.passedOn() };
    await pause(SPREAD_MS);
    copies.hold(BRIDGE);
    subscriptions.copyTo(bridge, copies.from(BRIDGE));
    await bridge.flush();
    await caughtUp(nats);
    copies.release(BRIDGE);

    copies.hold(MAIN_LINK);
    await reconnect();
    await caughtUp(bridge);
  } finally {
    copies.release(BRIDGE);
    copies.release(MAIN_LINK);
    await bridge.close();
    await pause(SPREAD_MS);
    subscriptions.secondLink = undefined;
  }
}
