import { text } from 'node:stream/consumers';
import { createRoutes, Refusal } from './routes.js';

/** Discord's HTTP side: the token, rate limits, routing, and failures on request. */
export class FakeRest {
  /** Requests in a window of so many ms, per route and channel or server. Discord publishes none of these. */
  routeLimits = { 'POST /channels/:id/messages': [5, 5000], default: [10, 1000] };
  globalLimit = 50;
  /** Every request as `{route, path, body, status}`. A long run can set it to `undefined`. */
  log = [];
  #faults = [];
  #routes;

  constructor(fake) {
    this.fake = fake;
    this.#routes = createRoutes(fake).map(([route, handler]) => {
      const pattern = route.replaceAll(':id', '(\\d+)').replace(':emoji', '([^/]+)');
      return { route, handler, pattern: new RegExp(`^${pattern}$`) };
    });
  }

  /**
   * Spoils the next requests to a route, one fault each. A fault is `{status, headers, body}`, `{reset: true}`
   * or `{until: promise}`; with `accepted: true` the request takes effect first.
   */
  fail(route, ...faults) {
    this.#faults.push(...faults.map((fault) => ({ route, ...fault })));
  }

  requests(route) {
    return this.log.filter((entry) => entry.route === route);
  }

  async handle(request, response) {
    const url = new URL(request.url, 'http://fake');
    const path = url.pathname.replace(/^\/api\/v10(?=\/)/, '');
    const line = `${request.method} ${path}`;
    const match = path === url.pathname ? undefined : this.#routes.find(({ pattern }) => pattern.test(line));
    const raw = await text(request).catch(() => '');
    const entry = { route: match?.route, path, body: raw ? JSON.parse(raw) : undefined };
    this.log?.push(entry);

    const faultAt = this.#faults.findIndex(({ route }) => route === entry.route);
    const [fault] = faultAt < 0 ? [] : this.#faults.splice(faultAt, 1);
    const run = () => this.#answer(request, match, line, { body: entry.body, query: url.searchParams });
    let answer = !fault || fault.accepted ? run() : undefined;
    if (fault?.reset) return request.socket.resetAndDestroy();
    if (fault?.until) await fault.until;
    if (fault?.status) answer = { body: { code: 0, message: 'Injected failure' }, ...fault };
    const { status, headers, body } = answer ?? run();
    entry.status = status;
    response.writeHead(status, { ...headers, ...(body && { 'content-type': 'application/json' }) });
    response.end(body && JSON.stringify(body));
  }

  #answer(request, match, line, input) {
    if (request.headers.authorization !== `Bot ${this.fake.token}`) {
      return { status: 401, body: { code: 0, message: '401: Unauthorized' } };
    }
    if (!match) return { status: 404, body: { code: 0, message: '404: Not Found' } };
    const parts = match.pattern.exec(line).slice(1).map(decodeURIComponent);

    const global = this.fake.limits.take('global', this.globalLimit, 1000);
    if (global.exceeded)
      return tooMany(global, { 'x-ratelimit-global': 'true', 'x-ratelimit-scope': 'global' });
    const [limit, windowMs] = this.routeLimits[match.route] ?? this.routeLimits.default;
    const bucket = this.fake.limits.take(`${match.route} ${parts[0]}`, limit, windowMs);
    const headers = bucket.limit && {
      'x-ratelimit-bucket': Buffer.from(match.route).toString('hex'),
      'x-ratelimit-limit': bucket.limit,
      'x-ratelimit-remaining': bucket.remaining,
      'x-ratelimit-reset-after': bucket.resetMs / 1000,
    };
    if (bucket.exceeded) return tooMany(bucket, { ...headers, 'x-ratelimit-scope': 'user' });

    try {
      const body = match.handler(input, ...parts);
      return { status: body ? 200 : 204, headers, body };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return { status: error.status, headers, body: { code: error.code, message: error.message } };
    }
  }
}

function tooMany({ resetMs }, headers) {
  const global = 'x-ratelimit-global' in headers;
  return {
    status: 429,
    headers: { ...headers, 'retry-after': Math.ceil(resetMs / 1000) },
    body: { message: 'You are being rate limited.', retry_after: resetMs / 1000, global },
  };
}
