import type { Socket } from 'node:net';
import { buildConnector } from 'undici';

const CONNECT_TIMEOUT_MS = 5000;

/** Opens the sockets of undici's dispatchers. Those end neither one that is still connecting nor a WebSocket. */
export class HttpSockets {
  /** One for each socket: Node never takes a socket's listener off a signal, so a shared one would leak. */
  private readonly handles = new Set<AbortController>();

  constructor(private readonly proxy: string | undefined) {}

  async open(options: buildConnector.Options): Promise<Socket> {
    const handle = new AbortController();
    this.handles.add(handle);
    try {
      const socket = await this.dial(options, handle.signal);
      return socket.once('close', () => this.handles.delete(handle));
    } catch (error) {
      this.handles.delete(handle);
      throw error;
    }
  }

  endAll(): void {
    for (const handle of this.handles) handle.abort();
  }

  private async dial(options: buildConnector.Options, signal: AbortSignal): Promise<Socket> {
    if (this.proxy) return (await import('./proxy.js')).dialOrigin(this.proxy, options, signal);
    return new Promise((resolve, reject) => {
      buildConnector({ signal, timeout: CONNECT_TIMEOUT_MS })(options, (...outcome) =>
        outcome[0] ? reject(outcome[0]) : resolve(outcome[1]),
      );
    });
  }
}
