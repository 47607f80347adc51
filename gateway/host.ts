import type { Bus } from './bus/bus.js';
import type { Config } from './config/load.js';
import type { Log } from './log.js';
import type { Metrics } from './metrics.js';
import type { Secrets } from './secrets.js';

/** What every connection of one process shares. */
export interface Host {
  readonly id: string;
  readonly bus: Bus;
  readonly log: Log;
  readonly metrics: Metrics;
  readonly secrets: Secrets;
  /** Replaced by a reload. */
  config: Config;
}
