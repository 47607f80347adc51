import { existsSync } from 'node:fs';
import { connect, type NatsConnection } from 'nats';
import { readBusAddress } from '../gateway/bus/address.js';
import { loadConfig } from '../gateway/config/load.js';
import { readConfigSource } from '../gateway/config/settings.js';
import { ChatClient } from '../shared/client/index.js';
import { describeError, GatewayError } from '../shared/errors.js';
import { type Invocation, UsageError } from './arguments.js';
import { printError } from './output.js';

/** Tries NATS once. A connection that was made then reconnects by itself, also when its link goes silent. */
export async function openBus({
  environment,
  flags,
}: Invocation): Promise<{ nats: NatsConnection; chat: ChatClient }> {
  // Only `bus` is wanted from the config, and these commands work without one, or with a broken one.
  const source = { ...readConfigSource(environment, flags), only: [] };
  let hint = '';
  const config = await loadConfig(source).catch((error: unknown) => {
    if (flags.config ?? existsSync(source.file)) hint = `\nNo bus.tls was taken from ${describeError(error)}`;
  });
  const { tls, inboxPrefix, domain } = config?.bus ?? {};
  let options;
  try {
    ({ options } = readBusAddress(environment, tls));
  } catch (error) {
    throw new UsageError(describeError(error));
  }
  try {
    const nats = await connect({
      ...options,
      name: 'chat-gateway-cli',
      inboxPrefix,
      timeout: 3000,
      maxReconnectAttempts: -1,
      pingInterval: 5000,
      maxPingOut: 2,
    });
    const onError = (error: unknown): void => printError(describeError(error));
    return { nats, chat: new ChatClient(nats, { inboxPrefix, domain, onError }) };
  } catch (error) {
    const reason = describeError(error).replace(/^[A-Z_]+$/, (code) =>
      code.toLowerCase().replaceAll('_', ' '),
    );
    throw new GatewayError(
      'not_connected',
      `Cannot reach NATS at ${options.servers.join()}: ${reason}${hint}`,
    );
  }
}
