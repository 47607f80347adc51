import type { Connector, Logger } from '../../shared/connector.js';
import type { ConnectionConfig } from '../config/connections.js';

/** One connection's config and connector. A reload replaces them, so a part reads them from here at each use. */
export interface Current {
  config: ConnectionConfig;
  connector: Connector;
  readonly log: Logger;
}
