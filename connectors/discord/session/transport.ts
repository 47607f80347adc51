import type { IncomingHttpHeaders } from 'node:http';
import { type Dispatcher, Pool } from 'undici';
import { describeError, GatewayError } from '../../../shared/errors.js';
import { HttpSockets } from '../../../shared/http-sockets.js';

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
  private readonly pools = new Map<string, Pool>();
  private readonly sockets: HttpSockets;
  private isClosed = false;

  constructor(proxy: string | undefined) {
    this.sockets = new HttpSockets(proxy);
  }

  send(address: string, { method, headers, body, signal }: HttpRequest): Promise<HttpAnswer> {
    return new Promise((resolve, reject) => {
      if (this.isClosed || signal?.aborted)
        throw new GatewayError('not_connected', 'The request to Discord was called off before it left');
      const { origin, pathname, search } = new URL(address);
      const uploadMs = Math.floor((body?.length ?? 0) / SLOWEST_BYTES_PER_MS / 1000) * 1000;
      const exchange = new Exchange(resolve, reject, signal ? DOWNLOAD_MS : ANSWER_MS + uploadMs);
      signal?.addEventListener('abort', () => exchange.fail(new Error('we called it off')), { once: true });
      this.poolFor(origin).dispatch({ path: pathname + search, method, headers, body }, exchange);
    });
  }

  /** Fails every request under way, and every later one. */
  close(): void {
    this.isClosed = true;
    for (const pool of this.pools.values()) void pool.destroy(new Error('we closed the connection'));
    this.pools.clear();
    this.sockets.endAll();
  }

  private poolFor(origin: string): Pool {
    const known = this.pools.get(origin);
    if (known) return known;
    const pool = new Pool(origin, {
      connect: (options, done) =>
        void this.sockets.open(options).then(
          (socket) => done(null, socket),
          (error: unknown) => done(new Error(describeError(error)), null),
        ),
      keepAliveTimeout: IDLE_SOCKET_MS,
      keepAliveMaxTimeout: IDLE_SOCKET_MS,
      // Each request has one deadline for all of it.
      headersTimeout: 0,
      bodyTimeout: 0,
    });
    this.pools.set(origin, pool);
    return pool;
  }
}

/** Gathers the answer to one request. */
class Exchange implements Dispatcher.DispatchHandler {
  /** There is none until the request is written. */
  private controller: Dispatcher.DispatchController | undefined;
  private failure: Error | undefined;
  private status = 0;
  private headers: IncomingHttpHeaders = {};
  private readonly chunks: Buffer[] = [];
  private size = 0;
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly resolve: (answer: HttpAnswer) => void,
    private readonly reject: (error: Error) => void,
    patienceMs: number,
  ) {
    this.timer = setTimeout(() => this.fail(new Error(`no answer in ${patienceMs / 1000} s`)), patienceMs);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.controller = controller;
    if (this.failure) controller.abort(this.failure);
  }

  onResponseStart(_: unknown, status: number, headers: IncomingHttpHeaders): void {
    this.status = status;
    this.headers = headers;
  }

  onResponseData(_: unknown, chunk: Buffer): void {
    this.chunks.push(chunk);
    this.size += chunk.length;
    if (this.size > MAX_BODY_BYTES) this.fail(new GatewayError('too_large', 'Discord sent over 25 MiB'));
  }

  onResponseEnd(): void {
    clearTimeout(this.timer);
    this.controller = undefined;
    this.resolve({ status: this.status, headers: this.headers, body: Buffer.concat(this.chunks, this.size) });
  }

  onResponseError(_: unknown, error: Error): void {
    this.fail(error);
  }

  fail(error: Error): void {
    if (this.failure) return;
    this.failure = error;
    clearTimeout(this.timer);
    this.reject(this.controller ? error : neverLeft(error));
    this.controller?.abort(error);
  }
}

function neverLeft(error: Error): GatewayError {
  return new GatewayError('not_connected', `Cannot reach Discord: ${describeError(error)}`, {
    retryAfterMs: 1000,
  });
}
