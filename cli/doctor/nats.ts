import { connect, createInbox, type NatsConnection } from 'nats';
import { readBusAddress } from '../../gateway/bus/address.js';
import type { Environment } from '../../gateway/config/interpolate.js';
import type { Config } from '../../gateway/config/load.js';
import type { Secrets } from '../../gateway/config/secrets.js';
import type { Finding } from '../../shared/connector-doctor.js';
import { describeError } from '../../shared/errors.js';
import { checkJetStream } from './jetstream.js';
import { PermissionProbe } from './permission-probe.js';
import { checkPermissions } from './permissions.js';
import type { Report } from './progress.js';

export type Reached =
  | { nats: NatsConnection; probe: PermissionProbe }
  | { nats?: undefined; probe?: undefined; failure: Finding };

const CONNECT_MS = 5000;

/** The first that matches the library's error code and message is the fix. */
const FIXES: [RegExp, string][] = [
  [/authoriz|authentic/i, 'Check NATS_TOKEN, or NATS_USER and NATS_PASSWORD, or NATS_CREDS.'],
  [/wrong version number/, 'The server greets before TLS. Remove bus.tls.handshakeFirst.'],
  [
    /certificate|tls|ssl|OPTION_NOT_AVAILABLE/i,
    'Make bus.tls fit the server: its "ca", and "cert" and "key" if it wants them.',
  ],
  [
    /timeout/i,
    'Check that this port is NATS, with no firewall in the way. If it starts with TLS, set bus.tls.handshakeFirst.',
  ],
];

/** Logs in as a gateway would. Never rejects. */
export async function reachNats(
  { bus }: Config,
  environment: Environment,
  secrets: Secrets,
): Promise<Reached> {
  let address;
  try {
    address = readBusAddress(environment, bus.tls);
  } catch (error) {
    const fix = 'Give the doctor the same NATS_* variables as the gateway.';
    return { failure: { check: 'address', result: 'fail', detail: describeError(error), fix } };
  }
  secrets.add(address.secrets);
  const { inboxPrefix } = bus;
  try {
    const nats = await connect({
      ...address.options,
      name: 'chat-gateway-doctor',
      inboxPrefix,
      timeout: CONNECT_MS,
      reconnect: false,
    });
    return { nats, probe: new PermissionProbe(nats, createInbox(inboxPrefix)) };
  } catch (error) {
    const { code = '' } = error as { code?: string };
    const [, fix = 'Check NATS_HOST or NATS_URL, and that the server is running.'] =
      FIXES.find(([pattern]) => pattern.test(`${code} ${describeError(error)}`)) ?? [];
    const detail = `Cannot log in at ${address.options.servers.join()}: ${describeError(error)}`;
    return { failure: { check: 'login', result: 'fail', detail, fix } };
  }
}

export async function checkNats(reached: Reached, config: Config, report: Report): Promise<void> {
  if (!reached.nats) {
    report(reached.failure);
    return;
  }
  const { nats, probe } = reached;
  report({
    check: 'login',
    result: 'ok',
    detail: `Logged in at ${nats.getServer()}, nats-server ${nats.info?.version}.`,
  });

  await checkPermissions(probe, config, nats.info ?? {}, report);
  await checkJetStream(nats, config, report);
}
