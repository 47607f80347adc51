import http, { type IncomingHttpHeaders } from 'node:http';
import https from 'node:https';
import { GatewayError } from '../../../shared/errors.js';

export interface HttpRequest {
  method: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** Only a download has one. */
  signal?: AbortSignal;
}

export interface HttpAnswer {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export const MAX_BODY_BYTES = 25 * 1024 * 1024;

export const ANSWER_MS = 10_000;
/** An upload gets more time, as on a line of 1 Mbit/s. */
const SLOWEST_BYTES_PER_MS = 125;
const DOWNLOAD_MS = 120_000;
const IDLE_SOCKET_MS = 30_000;

/**
 * HTTP for the SDK's REST client and for downloads. The SDK's own cannot go through a SOCKS proxy, shares its
 * sockets with the whole process, and costs more CPU for each request. Redirects are not followed.
 */
export class Transport {
  private readonly agents = new Map<string, http.Agent>();
  private readonly closed = new AbortController();
  /** Until when an idle socket may be used again. The agent's own `timeout` would cost a timer on every request. */
  private reusableUntil = 0;

  constructor(private readonly proxy: string | undefined) {}

  send(address: string, { method, headers = {}, body = '', signal }: HttpRequest): Promise<HttpAnswer> {
    return new Promise((resolve, reject) => {
      if (this.closed.signal.aborted || signal?.aborted) throw calledOff();
      if (performance.now() > this.reusableUntil) this.closeIdleSockets();
      const { protocol, host, hostname, port, pathname, search } = new URL(address);
      const length = Buffer.byteLength(body);
      // Node writes a list of headers as it is, at less cost than an object.
      const lines = ['Host', host];
      if (method !== 'GET') lines.push('Content-Length', String(length));
      for (const [name, value] of Object.entries(headers)) lines.push(name, value);
      const request = (protocol === 'https:' ? https : http).request({
        host: hostname.startsWith('[') ? hostname.slice(1, -1) : hostname,
        port,
        path: pathname + search,
        method,
        headers: lines,
        agent: this.agentFor(protocol),
        signal,
      });
      const fail = (error: Error): void => {
        clearTimeout(timer);
        reject(error);
        request.destroy();
      };
      const patienceMs = signal
        ? DOWNLOAD_MS
        : ANSWER_MS + Math.floor(length / SLOWEST_BYTES_PER_MS / 1000) * 1000;
      const timer = setTimeout(
        () => fail(tooLate(patienceMs, request.socket?.connecting ?? true)),
        patienceMs,
      );
      request.on('error', fail);
      request.on('response', (response) => {
        const chunks: Buffer[] = [];
        let size = 0;
        response.on('data', (chunk: Buffer) => {
          chunks.push(chunk);
          size += chunk.length;
          if (size > MAX_BODY_BYTES) fail(new GatewayError('too_large', 'Discord sent over 25 MiB'));
        });
        response.on('error', fail);
        response.on('end', () => {
          clearTimeout(timer);
          this.reusableUntil = performance.now() + idleLimitMs(response.headers);
          resolve({
            status: response.statusCode ?? 0,
            headers: response.headers,
            body: Buffer.concat(chunks, size),
          });
        });
      });
      request.end(body);
    });
  }

  /** Fails every request under way, and every later one. */
  close(): void {
    this.closed.abort();
    for (const agent of this.agents.values()) agent.destroy();
  }

  private closeIdleSockets(): void {
    for (const { freeSockets } of this.agents.values())
      for (const socket of Object.values(freeSockets).flat()) socket?.destroy();
  }

  private agentFor(protocol: string): http.Agent {
    const known = this.agents.get(protocol);
    if (known) return known;
    const { Agent } = protocol === 'https:' ? https : http;
    const agent = new Agent({ keepAlive: true });
    const { proxy } = this;
    if (proxy) {
      agent.createConnection = ({ host, port }, done) => {
        const origin = { protocol, hostname: host ?? '', port: String(port) };
        import('../../../shared/proxy.js')
          .then(({ dialOrigin }) => dialOrigin(proxy, origin, this.closed.signal))
          .then((socket) => done?.(null, socket), done as (error: Error) => void);
        return undefined;
      };
    }
    this.agents.set(protocol, agent);
    return agent;
  }
}

/** A second short of the server's own limit, so that no request meets a socket that is being closed. */
function idleLimitMs({ 'keep-alive': hint }: IncomingHttpHeaders): number {
  const seconds = Number(/timeout=(\d+)/.exec(String(hint))?.[1] ?? Infinity);
  return Math.min((seconds - 1) * 1000, IDLE_SOCKET_MS);
}

function calledOff(): GatewayError {
  return new GatewayError('not_connected', 'The request to Discord was called off before it left');
}

function tooLate(waitedMs: number, isConnecting: boolean): Error {
  const error = new Error(`no answer in ${waitedMs / 1000} s`);
  return Object.assign(error, { syscall: isConnecting ? 'connect' : 'read' });
}
