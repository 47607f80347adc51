import type { Bus } from './bus/bus.js';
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
  /** Replaced by a reload. */
  config: Config;
}
