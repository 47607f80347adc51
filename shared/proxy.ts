// Connections through an http:// or socks5:// proxy. Import this only where a connection has a `proxy`.
import { once, setMaxListeners } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecure } from 'node:tls';
import type { buildConnector } from 'undici';
import { withDeadline } from './deadline.js';
import { describeError, GatewayError, toGatewayError } from './errors.js';

export interface Destination {
  /** A name is looked up by the proxy, not by us. */
  host: string;
  port: number;
}

interface Login {
  user: string;
  password: string;
}

const PATIENCE_MS = 10_000;
const BAD_LOGIN = 'it refused the login; check the user and password in "proxy"';
const NO_LOGIN = 'it wants a login; write user:password@ before its host in "proxy"';

/**
 * A plain socket that leads to `destination`. Listen to it at once, since a server may speak first. `signal` ends
 * it at any time. It fails as `not_connected`, in words that name the proxy but not its login.
 */
export async function dialThroughProxy(
  proxy: string,
  destination: Destination,
  signal?: AbortSignal,
): Promise<Socket> {
  const { protocol, hostname, port, username, password } = new URL(proxy);
  const isSocks = protocol === 'socks5:';
  const address = { host: withoutBrackets(hostname), port: Number(port || (isSocks ? 1080 : 80)) };
  const socket = connect({ ...address, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 });
  // An error between two steps of the handshake must not end the process. The next step reports it.
  socket.on('error', () => undefined);
  endOnAbort(socket, signal);
  const handshake = async (): Promise<void> => {
    await once(socket, 'connect');
    const login = { user: decodeURIComponent(username), password: decodeURIComponent(password) };
    await (isSocks ? askSocks : askHttp)(socket, destination, username || password ? login : undefined);
  };
  try {
    await withDeadline(handshake(), PATIENCE_MS, () => new Error(`no answer in ${PATIENCE_MS / 1000} s`));
    return socket;
  } catch (error) {
    socket.destroy();
    const route = `${authority(destination)} through the proxy at ${authority(address)}`;
    throw new GatewayError('not_connected', `Cannot reach ${route}: ${describeError(error)}`);
  }
}

/** A socket to the origin of an http, https, ws or wss URL, with TLS where the URL has it. */
export async function dialOrigin(
  proxy: string,
  origin: { protocol: string; hostname: string; port: string },
  signal?: AbortSignal,
): Promise<Socket> {
  const isSecure = origin.protocol === 'https:' || origin.protocol === 'wss:';
  const host = withoutBrackets(origin.hostname);
  const port = Number(origin.port || (isSecure ? 443 : 80));
  const socket = await dialThroughProxy(proxy, { host, port }, signal);
  if (!isSecure) return socket;
  const secure = connectSecure({ socket, host, servername: isIP(host) ? undefined : host });
  try {
    const late = (): Error => new Error(`no answer in ${PATIENCE_MS / 1000} s`);
    await withDeadline(once(secure, 'secureConnect'), PATIENCE_MS, late);
    return secure;
  } catch (error) {
    secure.destroy();
    throw new GatewayError('not_connected', `TLS with ${host} failed: ${describeError(error)}`);
  }
}

/** The `connect` option of an undici `Agent`. */
export function proxyConnector(proxy: string, signal?: AbortSignal): buildConnector.connector {
  return (origin, done) => {
    dialOrigin(proxy, origin, signal).then(
      (socket) => done(null, socket),
      (error: unknown) => done(toGatewayError(error), null),
    );
  };
}

async function askHttp(socket: Socket, destination: Destination, login: Login | undefined): Promise<void> {
  const path = authority(destination);
  const basic = login && Buffer.from(`${login.user}:${login.password}`).toString('base64');
  const headers = { host: path, ...(basic && { 'proxy-authorization': `Basic ${basic}` }) };
  const asking = request({ method: 'CONNECT', path, headers, createConnection: () => socket });
  // Node would add `Connection: close`, which some proxies apply to the tunnel.
  asking.removeHeader('connection');
  const [answer, , early] = (await once(asking.end(), 'connect')) as [IncomingMessage, Socket, Buffer];
  const status = answer.statusCode ?? 0;
  if (status === 407) throw new Error(login ? BAD_LOGIN : NO_LOGIN);
  if (status < 200 || status > 299) throw new Error(`it answered ${status} ${answer.statusMessage}`);
  if (early.length > 0) socket.unshift(early);
}

async function askSocks(socket: Socket, destination: Destination, login: Login | undefined): Promise<void> {
  const { SocksClient } = await import('socks');
  if (socket.destroyed) throw socket.errored ?? new Error('it closed the connection');
  try {
    await SocksClient.createConnection({
      command: 'connect',
      existing_socket: socket,
      destination,
      proxy: {
        type: 5,
        host: socket.remoteAddress,
        port: socket.remotePort ?? 0,
        userId: login?.user,
        password: login?.password,
      },
    });
  } catch (error) {
    const reason = describeError(error);
    // eslint-disable-next-line preserve-caught-error -- The library's error holds the password.
    throw new Error(/authentication/i.test(reason) ? (login ? BAD_LOGIN : NO_LOGIN) : reason);
  }
}

/** Node's own `signal` option never takes its listener off, so a signal that outlives its sockets would leak. */
function endOnAbort(socket: Socket, signal: AbortSignal | undefined): void {
  if (!signal) return;
  const end = (): void => void socket.destroy(new Error('we called it off'));
  if (signal.aborted) end();
  setMaxListeners(0, signal);
  signal.addEventListener('abort', end);
  socket.once('close', () => signal.removeEventListener('abort', end));
}

function authority({ host, port }: Destination): string {
  return isIP(host) === 6 ? `[${host}]:${port}` : `${host}:${port}`;
}

function withoutBrackets(hostname: string): string {
  return hostname.replace(/^\[(.*)\]$/, '$1');
}
