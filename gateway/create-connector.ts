import type { Connector, ConnectorContext } from '../shared/connector.js';
import { describeError, GatewayError } from '../shared/errors.js';
import type { ConnectionConfig } from './config/connections.js';

/** Never rejects. A connector that cannot be made is one whose connect fails, so the others are not affected. */
export async function createConnector(
  config: ConnectionConfig,
  context: ConnectorContext,
): Promise<Connector> {
  try {
    const connector = (await config.definition.create(config.block, context)) as
      Partial<Connector> | undefined;
    const missing = (['connect', 'send', 'close'] as const).find(
      (name) => typeof connector?.[name] !== 'function',
    );
    if (missing) throw new Error(`what "create" returned has no "${missing}" method`);
    return connector as Connector;
  } catch (error) {
    return unusableConnector(`The ${config.platform} connector could not be made: ${describeError(error)}`);
  }
}

export function unusableConnector(reason: string): Connector {
  const refuse = (): Promise<never> => Promise.reject(new GatewayError('internal', reason));
  return { botNick: '', connect: refuse, send: refuse, close: () => Promise.resolve() };
}
