// `bus.durable` and `bus.failover`. Loaded only when one of them is on.
import { pause } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import type { BusAddress } from '../bus/address.js';
import type { Services } from '../services.js';
import type { Intake } from '../outgoing/intake.js';
import type { Tenant, Tenure } from '../tenure.js';
import { describeTrouble, Store } from './store.js';
import { StoredTenure } from './stored-tenure.js';
import { Taps } from './taps.js';

export interface JetStreamFeatures {
  tenureFor(connection: Tenant): Tenure;
  close(): Promise<void>;
}

/** Waits for a JetStream that is busy, and throws for one that cannot serve us. */
export async function openJetStream(
  services: Services,
  address: BusAddress,
  intake: Intake,
  signal: AbortSignal,
): Promise<JetStreamFeatures> {
  const { bus: features, connections } = services.config;
  const store = new Store(services.bus.connection, features.replicas);
  const platforms = new Set(features.durable ? connections.map(({ platform }) => platform) : []);
  for (let complaint = ''; !signal.aborted;) {
    try {
      await store.openBucket();
      for (const platform of platforms) await store.openStream(platform);
      break;
    } catch (error) {
      if (error instanceof GatewayError) throw error;
      if (complaint !== describeTrouble(error)) services.log.warn(`Waiting. ${describeTrouble(error)}`);
      complaint = describeTrouble(error);
      await pause(250, signal);
    }
  }
  const taps =
    features.durable && address.options.servers.length > 1 ? new Taps(address.options, intake) : undefined;
  return {
    tenureFor: (connection) => new StoredTenure(services, store, connection, features),
    close: async () => taps?.close(),
  };
}
