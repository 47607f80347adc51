// A strict Slack on loopback. It grants only what the app manifest that we ship asks for.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { buffer as readBody } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { Events } from './events.js';
import { FileHost } from './file-host.js';
import { Interactions } from './interactions.js';
import { METHODS } from './methods/index.js';
import { RateLimits } from './rate-limits.js';
import { buttonsIn, pingsIn, shownText } from './reading.js';
import { Refusal } from './refusal.js';
import { APP, BOT, Workspace } from './workspace.js';

export { BOT };

export const MANIFEST = JSON.parse(
  readFileSync(new URL('../../../examples/slack-app-manifest.json', import.meta.url), 'utf8'),
);

/**
 * With `rateLimits: false`, no call is ever answered 429 unless a test asks for it. A shorter `minuteMs` hurries
 * the limits and the retries. An event that is not acknowledged comes again on the next socket (`retries:
 * 'atConnect'`), on Slack's schedule ('timed') or not at all ('never').
 */
export async function startFakeSlack({ rateLimits = true, minuteMs = 60_000, retries = 'atConnect' } = {}) {
  const fake = new FakeSlack({ rateLimits, minuteMs, retries });
  await fake.listen();
  return fake;
}

class FakeSlack {
  tokens = { bot: 'xoxb-fake-bot', app: `xapp-1-${APP}-fake` };
  scopes = new Set(MANIFEST.oauth_config.scopes.bot);
  subscriptions = new Set(MANIFEST.settings.event_subscriptions.bot_events);
  slashCommands = new Set(MANIFEST.features.slash_commands.map(({ command }) => command));
  hasSocketMode = true;
  /** Further fields of the answer to `auth.test`. */
  login = {};
  /** Slack gives apps that are distributed outside its Marketplace 15. */
  historyPageSize = 1000;
  events;
  files = new FileHost(this);
  interactions = new Interactions(this);
  workspace = new Workspace((subscription, event) => {
    if (this.subscriptions.has(subscription) && this.#hasBeenCalled)
      this.events.deliver(this.events.wrap(event));
  });
  /** Every request as `{method, args, status}`, oldest first. */
  calls = [];
  connectionsMade = 0;
  /** Where the addresses that it hands out lead. */
  origin;
  apiUrl;

  #limits;
  #faults = new Map();
  #hasBeenCalled = false;
  #connections = new Set();
  #server = createServer(
    (request, response) => void this.#serve(request, response).catch(() => response.destroy()),
  );

  constructor({ rateLimits, minuteMs, retries }) {
    this.events = new Events({ retries, minuteMs });
    this.#limits = rateLimits ? new RateLimits(minuteMs) : undefined;
    this.#server.on('upgrade', (...upgrade) => this.events.upgrade(...upgrade));
    this.#server.on('connection', (socket) => {
      this.#connections.add(socket);
      this.connectionsMade++;
      socket.on('close', () => this.#connections.delete(socket));
    });
  }

  async listen() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.origin = `http://127.0.0.1:${this.#server.address().port}`;
    this.apiUrl = `${this.origin}/api/`;
  }

  /** The `slack` block of a config that reaches this fake over Socket Mode. */
  get config() {
    return { botToken: this.tokens.bot, appToken: this.tokens.app, apiUrl: this.apiUrl };
  }

  /** Open TCP connections of every kind. */
  get connectionCount() {
    return this.#connections.size;
  }

  callsTo(method) {
    return this.calls.filter((call) => call.method === method);
  }

  /** The bot's messages in a channel as they stand, each with what a person reads and whom it notifies. */
  posts(channelId) {
    return [...(this.workspace.channels.get(channelId)?.messages.values() ?? [])]
      .filter(({ message }) => message.bot_id === BOT.botId)
      .map(({ message, mrkdwn, linksNames }) => this.#read({ ...message, mrkdwn, linksNames }));
  }

  /** As `posts`, for those that only the user `visibleTo` was shown. */
  ephemerals(channelId) {
    return this.workspace.channels.get(channelId).ephemerals.map((post) => this.#read(post));
  }

  /** A person types a line such as `/bot weather`. Resolves with `{acknowledged, answer}` within 3 s. */
  command(channelId, userId, line) {
    return this.interactions.command(channelId, userId, line);
  }

  /** A person clicks a button of a message. Resolves as `command` does. */
  click(channelId, ts, userId, label) {
    return this.interactions.click(channelId, ts, userId, label);
  }

  /**
   * Spoils the next call of a method, or of `upload`, `files-pri` or `respond`.
   * A fault is `{error}` (a refusal), `{status, headers, body}`,
   * `{loseResponse: true}` (the call works, and the connection breaks), or `{until: promise}`.
   */
  failNext(method, fault) {
    this.#faults.set(method, [...(this.#faults.get(method) ?? []), fault]);
  }

  /** Keeps back the answer to the next call of a method, and returns the function that lets it go. */
  holdNext(method) {
    let release;
    this.failNext(method, { until: new Promise((resolve) => (release = resolve)) });
    return release;
  }

  async stop() {
    this.events.stop();
    for (const socket of this.#connections) socket.destroy();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  #read(post) {
    const files = post.files?.map((file) => ({ ...file, data: this.files.byId.get(file.id)?.data }));
    return { ...post, shown: shownText(post), pings: pingsIn(post), buttons: buttonsIn(post), files };
  }

  async #serve(request, response) {
    const [, route, name] = request.url.split('/');
    const data = await readBody(request);
    const method = route === 'api' ? name : route;
    const args = route === 'api' ? Object.fromEntries(new URLSearchParams(String(data))) : {};
    const fault = this.#faults.get(method)?.shift() ?? {};
    this.#hasBeenCalled = true;

    let answer = fault;
    if (fault.error) answer = { status: 200, body: { ok: false, error: fault.error } };
    else if (!fault.status)
      answer =
        route === 'api'
          ? this.#answer(request, method, args)
          : this.#answerBeside(request, route, name, data);
    this.calls.push({ method, args, status: answer.status });
    // Written out now, so that an answer which is kept back tells how things stood when it was asked for.
    let body =
      typeof answer.body === 'object' && !(answer.body instanceof Uint8Array)
        ? JSON.stringify(answer.body)
        : answer.body;
    const headers = { 'content-type': 'application/json', ...answer.headers };
    if (body?.length > 10_000 && request.headers['accept-encoding']?.includes('gzip')) {
      body = gzipSync(body, { level: 1 });
      headers['content-encoding'] = 'gzip';
    }
    await fault.until;
    if (fault.loseResponse) response.destroy();
    else response.writeHead(answer.status, headers).end(body);
  }

  /** The addresses that the Web API and its events hand out. */
  #answerBeside({ headers }, route, id, data) {
    if (route === 'upload') return this.files.upload(id, data);
    if (route === 'respond') return this.interactions.respond(id, String(data));
    if (route === 'files-pri') return this.files.download(id, headers.authorization?.replace('Bearer ', ''));
    return { status: 404 };
  }

  #answer(request, name, args) {
    try {
      const method = METHODS[name];
      if (!method) throw new Refusal('unknown_method');
      this.#checkRequest(request, method, args);
      const seconds = this.#limits?.retryAfter(name, method.perMinute, args);
      if (seconds)
        return {
          status: 429,
          headers: { 'retry-after': seconds },
          body: { ok: false, error: 'ratelimited' },
        };
      const result = method.run({
        fake: this,
        workspace: this.workspace,
        args,
        need: (scope) => this.#need(scope),
      });
      const scopes = method.token === 'app' ? 'connections:write' : [...this.scopes].join(',');
      return { status: 200, headers: { 'x-oauth-scopes': scopes }, body: { ok: true, ...result } };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return { status: 200, body: error.body };
    }
  }

  #checkRequest({ method: verb, headers }, { token = 'bot', scope, required = [], optional = [] }, args) {
    if (verb !== 'POST' || !headers['content-type']?.startsWith('application/x-www-form-urlencoded')) {
      throw new Refusal('invalid_post_type');
    }
    const given = headers.authorization?.replace('Bearer ', '');
    if (!given) throw new Refusal('not_authed');
    if (given !== this.tokens[token]) {
      throw new Refusal(
        Object.values(this.tokens).includes(given) ? 'not_allowed_token_type' : 'invalid_auth',
      );
    }
    if (scope) this.#need(scope);
    const isUnknown = (name) => !required.includes(name) && !optional.includes(name);
    if (Object.keys(args).some(isUnknown)) throw new Refusal('invalid_arg_name');
    if (required.some((name) => !(name in args))) throw new Refusal('invalid_arguments');
  }

  #need(scope) {
    if (!this.scopes.has(scope)) throw new Refusal('missing_scope', { needed: scope });
  }
}
