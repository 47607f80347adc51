import { buffer } from 'node:stream/consumers';
import { commandRoutes } from './command-routes.js';
import { messageRoutes } from './message-routes.js';
import { createRoutes } from './routes.js';
import { Refusal } from './rules.js';
import { webhookRoutes } from './webhook-routes.js';

const REQUEST_BYTES = 25 * 1024 * 1024;

/** Discord's HTTP side: the token, rate limits, routing, and failures on request. */
export class FakeRest {
  /** Requests in a window of so many ms, per route and channel or server. Discord publishes none of these. */
  routeLimits = {
    'POST /channels/:id/messages': [5, 5000],
    'GET /channels/:id/messages': [5, 1000],
    'GET /guilds/:id/members/:id': [5, 1000],
    'POST /webhooks/:id/:token': [5, 2000],
    default: [10, 1000],
  };
  globalLimit = 50;
  /** Every request as `{route, path, body, status}`. A long run can set it to `undefined`. */
  log = [];
  #faults = [];
  #routes;

  constructor(fake) {
    this.fake = fake;
    const routes = [messageRoutes, createRoutes, webhookRoutes, commandRoutes].map((make) => make(fake));
    this.#routes = routes.flatMap(Object.entries).map(([route, handler]) => {
      const pattern = route.replaceAll(':id', '(\\d+)').replace(/:emoji|:token|:message/g, '([^/]+)');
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
    if (url.pathname.startsWith('/attachments/')) return this.#serveFile(request, url, response);
    const path = url.pathname.replace(/^\/api\/v10(?=\/)/, '');
    const line = `${request.method} ${path}`;
    const match = path === url.pathname ? undefined : this.#routes.find(({ pattern }) => pattern.test(line));
    const input = { ...(await readBody(request)), query: url.searchParams };
    const entry = { route: match?.route, path, body: input.body };
    this.log?.push(entry);

    const faultAt = this.#faults.findIndex(({ route }) => route === entry.route);
    const [fault] = faultAt < 0 ? [] : this.#faults.splice(faultAt, 1);
    const run = () => this.#answer(request, match, line, input);
    let answer = !fault || fault.accepted ? run() : undefined;
    if (fault?.reset) return request.socket.resetAndDestroy();
    if (fault?.until) await fault.until;
    if (fault?.status) answer = { body: { code: 0, message: 'Injected failure' }, ...fault };
    const { status, headers, body } = answer ?? run();
    entry.status = status;
    response.writeHead(status, { ...headers, ...(body && { 'content-type': 'application/json' }) });
    response.end(body && JSON.stringify(body));
  }

  #serveFile({ headers }, { pathname: path }, response) {
    const data = this.fake.files.get(path.split('/')[2]);
    this.log?.push({ route: 'GET /attachments', path, headers });
    response.writeHead(data ? 200 : 404).end(data);
  }

  #answer(request, match, line, input) {
    const hasOwnToken = /:token|GET \/gateway$/.test(match?.route);
    if (!hasOwnToken && request.headers.authorization !== `Bot ${this.fake.token}`) {
      return { status: 401, body: { code: 0, message: '401: Unauthorized' } };
    }
    if (!match) return { status: 404, body: { code: 0, message: '404: Not Found' } };
    const parts = match.pattern.exec(line).slice(1).map(decodeURIComponent);

    if (input.size > REQUEST_BYTES)
      return { status: 413, body: { code: 40005, message: 'Request entity too large' } };

    const isInteraction =
      match.route.includes('/interactions/') || (hasOwnToken && parts[0] === this.fake.world.application.id);
    const global = !isInteraction && this.fake.limits.take('global', this.globalLimit, 1000);
    if (global.exceeded)
      return tooMany(global, { 'x-ratelimit-global': 'true', 'x-ratelimit-scope': 'global' });
    const [limit, windowMs] = this.routeLimits[match.route] ?? this.routeLimits.default;
    const bucket = this.fake.limits.take(`${match.route} ${parts[isInteraction ? 1 : 0]}`, limit, windowMs);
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
      return {
        status: error.status,
        headers,
        body: { code: error.code, message: error.message, errors: error.errors },
      };
    }
  }
}

async function readBody(request) {
  const raw = await buffer(request).catch(() => Buffer.alloc(0));
  const type = request.headers['content-type'];
  if (!type?.startsWith('multipart/'))
    return { body: raw.length > 0 ? JSON.parse(raw) : undefined, files: [] };
  const form = await new Response(raw, { headers: { 'content-type': type } }).formData();
  const files = [];
  for (const [key, file] of form) {
    if (key !== 'payload_json')
      files.push({ key, name: file.name, type: file.type, data: await file.arrayBuffer() });
  }
  return { body: JSON.parse(form.get('payload_json')), files, size: raw.length };
}

function tooMany({ resetMs }, headers) {
  const global = 'x-ratelimit-global' in headers;
  return {
    status: 429,
    headers: { ...headers, 'retry-after': Math.ceil(resetMs / 1000) },
    body: { message: 'You are being rate limited.', retry_after: resetMs / 1000, global },
  };
}
