// One HTTP request on undici's dispatcher. `fetch` would cost several times the CPU, in streams and signals.
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { FetchFunction } from '@slack/web-api';
import type { Dispatcher } from 'undici';
import { GatewayError } from '../../../shared/errors.js';

export interface Request {
  method: 'GET' | 'POST';
  headers: Record<string, string>;
  body?: string | Uint8Array;
  /** For the answer to begin, and for each later piece of it. */
  timeoutMs: number;
  maxBytes?: number;
  signal?: AbortSignal;
}

type FetchResponse = Awaited<ReturnType<FetchFunction>>;
type Headers = Record<string, string | string[] | undefined>;

/** A whole answer, in the shape in which the SDK takes one. */
export class Answer implements FetchResponse {
  readonly statusText = '';
  readonly url = '';

  constructor(
    readonly status: number,
    private readonly fields: Headers,
    readonly body: Buffer,
  ) {}

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  get headers(): this {
    return this;
  }

  get(name: string): string | null {
    const value = this.fields[name]?.toString() ?? null;
    // Without a Retry-After, the SDK cannot tell a 429 from a lost response.
    return name === 'retry-after' && this.status === 429
      ? String(Number.parseInt(value ?? '', 10) || 1)
      : value;
  }

  entries(): [string, string][] {
    return Object.entries(this.fields).map(([name, value]) => [name, String(value)]);
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return new Uint8Array(await this.unzipped()).buffer;
  }

  async text(): Promise<string> {
    return (await this.unzipped()).toString();
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text()) as unknown;
  }

  private unzipped(): Promise<Buffer> | Buffer {
    return this.fields['content-encoding'] === 'gzip' ? promisify(gunzip)(this.body) : this.body;
  }
}

/** It follows no redirect. */
export function exchange(dispatcher: Dispatcher, url: URL, request: Request): Promise<Answer> {
  const { method, headers, body, timeoutMs, maxBytes = Infinity, signal } = request;
  const { origin, pathname, search } = url;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let status = 0;
    let fields: Headers = {};
    dispatcher.dispatch(
      {
        origin,
        path: pathname + search,
        method,
        headers,
        body,
        headersTimeout: timeoutMs,
        bodyTimeout: timeoutMs,
      },
      {
        onRequestStart: () => undefined,
        onResponseStart(_, statusCode, responseHeaders) {
          status = statusCode;
          fields = responseHeaders;
        },
        onResponseData(controller, chunk) {
          chunks.push(chunk);
          size += chunk.length;
          if (size > maxBytes)
            controller.abort(new GatewayError('too_large', `The file is over ${maxBytes} bytes.`));
          else if (signal?.aborted) controller.abort(new GatewayError('timeout', 'Slack was too slow.'));
        },
        onResponseEnd: () => resolve(new Answer(status, fields, Buffer.concat(chunks, size))),
        onResponseError: (_, error) => reject(error),
      },
    );
  });
}
