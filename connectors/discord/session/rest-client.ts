import { REST, type ResponseLike } from '@discordjs/rest';
import { ANSWER_MS, type HttpAnswer, type HttpRequest, type Transport } from './transport.js';

/** A 429, which is kept from the SDK: it takes some for a reason to try again at once, and forgets others. */
export class TooManyRequests extends Error {
  /** `undefined` if the answer does not say. */
  readonly waitMs: number | undefined;
  /** Whether it is about the whole bot or its address, and not one route. */
  readonly coversAll: boolean;
  /** Discord does not hold a limit that we share with others against us. */
  readonly isShared: boolean;

  constructor(answer: HttpAnswer) {
    super('Too many requests');
    const { headers } = answer;
    const { retry_after: exactSeconds, global, code } = limitIn(answer);
    const seconds = [exactSeconds, headers['retry-after'], headers['x-ratelimit-reset-after']]
      .map(Number)
      .find((each) => each > 0 && Number.isFinite(each));
    const scope = headers['x-ratelimit-scope'];
    // A ban of the address comes from in front of the API, and has none of its marks.
    const namesRoute = Boolean(headers['x-ratelimit-bucket'] ?? scope) || global === false || Boolean(code);
    this.waitMs = seconds && seconds * 1000;
    this.coversAll = !namesRoute || global === true || scope === 'global' || 'x-ratelimit-global' in headers;
    this.isShared = scope === 'shared';
  }
}

/** The SDK keeps a queue for the token of each interaction until it sweeps. */
const SWEEP_MS = 300_000;

/**
 * The SDK's client, which builds requests and follows the limit of each route. Its waits and retries can be
 * neither bounded nor cancelled, so they are off, and its global limit knows no priorities, so that is off too.
 */
export function createRestClient(apiUrl: string, transport: () => Transport): REST {
  return new REST({
    api: apiUrl.replace(/(?:\/v\d+)?\/*$/, ''),
    globalRequestsPerSecond: Infinity,
    // Timers of one length share a list in Node, which is cheaper than two.
    timeout: ANSWER_MS,
    retries: 0,
    rejectOnRateLimit: () => true,
    handlerSweepInterval: SWEEP_MS,
    async makeRequest(url, init) {
      // The SDK's signal is left out, since the transport has a deadline of its own.
      const request = {
        method: init.method,
        headers: init.headers,
        body: init.body ?? undefined,
      } as HttpRequest;
      const isForm = typeof init.body === 'object' && init.body !== null;
      const answer = await transport().send(url, isForm ? await encodeForm(request) : request);
      if (answer.status === 429) throw new TooManyRequests(answer);
      return new SdkResponse(answer) as unknown as ResponseLike;
    },
  });
}

async function encodeForm(request: HttpRequest): Promise<HttpRequest> {
  const encoded = new Response(request.body);
  const headers = { ...request.headers, 'Content-Type': encoded.headers.get('content-type') ?? '' };
  return { ...request, headers, body: new Uint8Array(await encoded.arrayBuffer()) };
}

/** As much of a fetch `Response` as the SDK reads. */
class SdkResponse {
  readonly status: number;
  readonly ok: boolean;
  readonly headers: Pick<Headers, 'get' | 'has'>;

  constructor(private readonly answer: HttpAnswer) {
    this.status = answer.status;
    this.ok = answer.status >= 200 && answer.status < 300;
    // The SDK would hand a redirect's page back as if it were the reply.
    if (!this.ok && answer.status < 400) throw new Error(`it answered with status ${answer.status}`);
    this.headers = {
      get: (name) => answer.headers[name.toLowerCase()]?.toString() ?? null,
      has: (name) => name.toLowerCase() in answer.headers,
    };
  }

  get statusText(): string {
    return `status ${this.status}`;
  }

  json(): unknown {
    return JSON.parse(this.answer.body.toString());
  }

  arrayBuffer(): Buffer {
    return this.answer.body;
  }
}

function limitIn({ body }: HttpAnswer): { retry_after?: number; global?: boolean; code?: number } {
  try {
    return { ...(JSON.parse(body.toString()) as object) };
  } catch {
    return {};
  }
}
