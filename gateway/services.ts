import type { Bus } from './bus/bus.js';
import type { JetStream } from './bus/jetstream.js';
import type { Config } from './config/load.js';
import type { Secrets } from './config/secrets.js';
import type { Log } from './telemetry/log.js';
import type { Metrics } from './telemetry/metrics.js';

/** What every connection of one process shares. A part picks the members that it needs. */
export interface Services {
  readonly id: string;
  readonly bus: Bus;
  readonly log: Log;
  readonly metrics: Metrics;
  readonly secrets: Secrets;
  /** Loaded at the first call. It can be had before NATS is there. */
  jetStream(): Promise<JetStream>;
  /** Replaced by a reload. */
  config: Config;
}
