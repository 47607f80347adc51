import http, { type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { GatewayError } from '../../../shared/errors.js';

export interface HttpRequest {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  signal?: AbortSignal;
}

export interface HttpAnswer {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export const MAX_BODY_BYTES = 25 * 1024 * 1024;

/** Of silence, so that a large file may take as long as it needs. */
const SILENCE_MS = 10_000;
const IDLE_SOCKET_MS = 30_000;

/**
 * HTTP for the SDK's REST client and for downloads. The SDK's own cannot go through a SOCKS proxy, shares its
 * sockets with the whole process, and costs more CPU for each request. Redirects are not followed.
 */
export class Transport {
  private readonly agents = new Map<string, http.Agent>();
  private readonly closed = new AbortController();

  constructor(private readonly proxy: string | undefined) {}

  send(address: string, { method, headers, body, signal }: HttpRequest): Promise<HttpAnswer> {
    return new Promise((resolve, reject) => {
      if (this.closed.signal.aborted || signal?.aborted) throw calledOff();
      const { protocol, hostname, port, pathname, search } = new URL(address);
      const request = (protocol === 'https:' ? https : http).request({
        hostname: hostname.startsWith('[') ? hostname.slice(1, -1) : hostname,
        port,
        path: pathname + search,
        method,
        headers,
        agent: this.agentFor(protocol),
        timeout: SILENCE_MS,
      });
      const abort = (): void => {
        const error = new Error('the request was called off');
        // A request that still waits for its socket reports nothing by itself.
        reject(error);
        request.destroy(error);
      };
      signal?.addEventListener('abort', abort);
      request.on('close', () => signal?.removeEventListener('abort', abort));
      request.on('error', reject);
      request.on('timeout', () => request.destroy(silence(request.socket?.connecting === true)));
      request.on('response', (response) => readAnswer(response, resolve, reject));
      request.end(body);
    });
  }

  /** Fails every request under way, and every later one. */
  close(): void {
    this.closed.abort();
    for (const agent of this.agents.values()) agent.destroy();
  }

  private agentFor(protocol: string): http.Agent {
    const known = this.agents.get(protocol);
    if (known) return known;
    const { Agent } = protocol === 'https:' ? https : http;
    const agent = new Agent({ keepAlive: true, timeout: IDLE_SOCKET_MS });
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

function readAnswer(
  response: IncomingMessage,
  resolve: (answer: HttpAnswer) => void,
  reject: (error: Error) => void,
): void {
  const chunks: Buffer[] = [];
  let size = 0;
  response.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_BODY_BYTES) response.destroy(new GatewayError('too_large', 'Discord sent over 25 MiB'));
  });
  response.on('error', reject);
  response.on('end', () => {
    resolve({
      status: response.statusCode ?? 0,
      headers: response.headers,
      body: Buffer.concat(chunks, size),
    });
  });
}

function calledOff(): GatewayError {
  return new GatewayError('not_connected', 'The request to Discord was called off before it left');
}

function silence(isConnecting: boolean): Error {
  const error = new Error(`no answer in ${SILENCE_MS / 1000} s`);
  return Object.assign(error, { syscall: isConnecting ? 'connect' : 'read' });
}
