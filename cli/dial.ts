import { existsSync } from 'node:fs';
import type { NatsConnection } from 'nats';
import { readBusAddress } from '../gateway/bus/address.js';
import { dial } from '../gateway/bus/dial.js';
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
  const gaveUp = new AbortController();
  // Unlike a gateway, a command ends when its login is no longer accepted.
  const own = { name: 'chat-gateway-cli', inboxPrefix, timeout: 3000, ignoreAuthErrorAbort: false };
  const nats = await dial({ ...options, ...own }, gaveUp.signal, (reason) => gaveUp.abort(reason));
  if (!nats) {
    const reason = String(gaveUp.signal.reason).replace(/^[A-Z_]+(?=$|\.)/, (code) =>
      code.toLowerCase().replaceAll('_', ' '),
    );
    throw new GatewayError(
      'not_connected',
      `Cannot reach NATS at ${options.servers.join()}: ${reason}${hint}`,
    );
  }
  const onError = (error: unknown): void => printError(describeError(error));
  return { nats, chat: new ChatClient(nats, { inboxPrefix, domain, onError }) };
}
