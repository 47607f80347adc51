import { randomInt } from 'node:crypto';
import { connect, type ConnectionOptions, Events, type NatsConnection, NatsError } from 'nats';
import { pause } from '../../shared/deadline.js';
import { describeError } from '../../shared/errors.js';
import { closeSilentSockets, withHandshakeDeadline } from './silent-sockets.js';

const RETRY_MS = 500;
const TRY_MS = 5000;
const ABANDONED_MS = TRY_MS + 250;

const PERSISTENT: ConnectionOptions = {
  name: 'chat-gateway',
  maxReconnectAttempts: -1,
  reconnectTimeWait: RETRY_MS,
  ignoreAuthErrorAbort: true,
  timeout: TRY_MS,
  pingInterval: 5000,
  maxPingOut: 2,
  noAsyncTraces: true,
};

/** Tries until NATS answers, or `signal` aborts. The connection then reconnects by itself, for ever. */
export async function dial(
  options: ConnectionOptions,
  signal: AbortSignal,
  onFailure: (reason: string) => void,
): Promise<NatsConnection | undefined> {
  const aborted = (): boolean => signal.aborted;
  const tls = options.tls?.handshakeFirst ? withHandshakeDeadline(options.tls, ABANDONED_MS) : options.tls;
  const listed = [options.servers ?? []].flat();
  const stopWatching = closeSilentSockets(listed.map(portOf), ABANDONED_MS);
  try {
    while (!aborted()) {
      try {
        const connection = await connectKeepingAll({ ...PERSISTENT, ...options, tls }, listed);
        if (aborted()) await connection.close();
        else {
          void watchReconnects(connection, listed);
          return connection;
        }
      } catch (error) {
        onFailure(explain(error, options));
        await pause(RETRY_MS, signal);
      }
    }
    return undefined;
  } finally {
    stopWatching();
  }
}

/** The library forgets for good each server that fails before the first success. So one that works must come first. */
async function connectKeepingAll(options: ConnectionOptions, listed: string[]): Promise<NatsConnection> {
  if (listed.length < 2) return connect(options);
  for (let first = randomInt(listed.length); ;) {
    const servers = [...listed.slice(first), ...listed.slice(0, first)];
    const connection = await connect({ ...options, servers, noRandomize: true });
    const reached = listed.findIndex((server) => server.toLowerCase() === connection.getServer());
    if (reached === first || reached < 0) return connection;
    first = reached;
    await connection.close();
  }
}

async function watchReconnects(connection: NatsConnection, listed: string[]): Promise<void> {
  const ports = new Set(listed.map(portOf));
  let stopWatching: (() => void) | undefined;
  void connection.closed().then(() => stopWatching?.());
  for await (const { type } of connection.status()) {
    for (const server of connection.info?.connect_urls ?? []) ports.add(portOf(server));
    if (type === Events.Disconnect) stopWatching ??= closeSilentSockets([...ports], ABANDONED_MS);
    if (type !== Events.Reconnect) continue;
    stopWatching?.();
    stopWatching = undefined;
  }
}

function portOf(server: string): number {
  return Number(server.slice(server.lastIndexOf(':') + 1));
}

function explain(error: unknown, { tls }: ConnectionOptions): string {
  const reason = describeError(error);
  if (tls?.handshakeFirst && reason.includes('wrong version number'))
    return 'the server greets before TLS, so turn bus.tls.handshakeFirst off';
  if (!tls?.handshakeFirst && error instanceof NatsError && error.code === 'TIMEOUT')
    return `${reason}. If the server starts with TLS, set bus.tls.handshakeFirst`;
  return reason;
}
