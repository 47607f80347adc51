import type { Connector, ConnectorContext } from '../../shared/connector.js';
import { withDeadline } from '../../shared/deadline.js';
import { describeError, GatewayError } from '../../shared/errors.js';
import type { ConnectionConfig } from '../config/connections.js';

const CREATE_MS = 20_000;

/** Never rejects. A connector that cannot be made is one whose connect fails, so the others are not affected. */
export async function createConnector(
  config: ConnectionConfig,
  context: ConnectorContext,
): Promise<Connector> {
  try {
    const creating = Promise.resolve(config.definition.create(config.block, context));
    const late = (): Error => new Error(`"create" took more than ${CREATE_MS / 1000} s`);
    const connector = (await withDeadline(creating, CREATE_MS, late)) as Partial<Connector> | undefined;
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
