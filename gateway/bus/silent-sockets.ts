// When a try times out before the server's greeting, the client library forgets its socket without closing it. A
// port that accepts and stays silent would cost a socket a try. The library gives no handle on it, but Node does.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { checkServerIdentity, type ConnectionOptions as NodeTlsOptions } from 'node:tls';
import type { TlsOptions } from 'nats';

const NEW_SOCKETS = 'net.client.socket';

/** Until the returned function is called, closes each new socket to these ports that has had no byte after `ms`. */
export function closeSilentSockets(ports: number[], ms: number): () => void {
  const watch = (event: unknown): void => {
    const { socket } = event as { socket: Socket };
    setTimeout(() => {
      if (socket.bytesRead === 0 && ports.includes(socket.remotePort ?? 0)) socket.destroy();
    }, ms).unref();
  };
  subscribe(NEW_SOCKETS, watch);
  return () => unsubscribe(NEW_SOCKETS, watch);
}

/** Node 20 does not announce TLS sockets. The library copies these options for each try, which sets its deadline. */
export function withHandshakeDeadline(tls: TlsOptions, ms: number): TlsOptions {
  let timer: NodeJS.Timeout | undefined;
  const options: TlsOptions & NodeTlsOptions & { signal: AbortSignal } = {
    ...tls,
    get signal() {
      const late = new AbortController();
      timer = setTimeout(() => late.abort(), ms).unref();
      return late.signal;
    },
    get checkServerIdentity(): typeof checkServerIdentity {
      const ofThisTry = timer;
      return (host, certificate) => {
        clearTimeout(ofThisTry);
        return checkServerIdentity(host, certificate);
      };
    },
  };
  return options;
}
