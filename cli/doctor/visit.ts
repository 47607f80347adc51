import { configuredChannels, type ConnectionConfig } from '../../gateway/config/connections.js';
import { createConnector } from '../../gateway/connection/create-connector.js';
import type { Connector } from '../../shared/connector.js';
import { pause, withDeadline } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';

const CONNECT_MS = 12_000;
const CLOSE_MS = 2000;

/** Connects a connector of our own for as long as `use` takes. What it hears goes nowhere. */
export async function visit<T>(
  config: ConnectionConfig,
  signal: AbortSignal,
  use: (connector: Connector) => T | Promise<T>,
): Promise<T> {
  const { ident, commands, proxy } = config;
  const ignore = (): void => undefined;
  signal.throwIfAborted();
  const connector = await createConnector(config, {
    ident,
    commands,
    proxy,
    configuredChannels: configuredChannels(config).map(({ channel }) => channel),
    allowMassMentions: false,
    visiting: true,
    // So that it asks the platform for history, from which we read back.
    catchUp: true,
    log: { debug: ignore, info: ignore, warn: ignore, error: ignore },
    message: ignore,
    event: ignore,
    lost: ignore,
    dropped: ignore,
    accepts: () => false,
  });
  try {
    const late = (): Error => new GatewayError('timeout', `The login took more than ${CONNECT_MS / 1000} s.`);
    await withDeadline(connector.connect(), CONNECT_MS, late);
    return await use(connector);
  } finally {
    await Promise.race([connector.close({ reconnecting: false }).catch(ignore), pause(CLOSE_MS)]);
  }
}
