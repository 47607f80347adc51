// A strict Slack on loopback. It grants only what the app manifest that we ship asks for.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text as readBody } from 'node:stream/consumers';
import { Events } from './events.js';
import { METHODS, Refusal } from './methods.js';
import { RateLimits } from './rate-limits.js';
import { pingsIn, shownText } from './reading.js';
import { BOT, Workspace } from './workspace.js';

export { BOT };

export const MANIFEST = JSON.parse(
  readFileSync(new URL('../../../examples/slack-app-manifest.json', import.meta.url), 'utf8'),
);

/** With `rateLimits: false`, no call is ever answered 429 unless a test asks for it. */
export async function startFakeSlack({ rateLimits = true } = {}) {
  const fake = new FakeSlack(rateLimits);
  await fake.listen();
  return fake;
}

class FakeSlack {
  tokens = { bot: 'xoxb-fake-bot', app: 'xapp-fake-app' };
  scopes = new Set(MANIFEST.oauth_config.scopes.bot);
  events = new Events();
  workspace = new Workspace((subscription, event) => {
    const isSubscribed = MANIFEST.settings.event_subscriptions.bot_events.includes(subscription);
    if (isSubscribed && this.#hasBeenCalled) this.events.deliver(this.events.wrap(event));
  });
  /** Every request as `{method, args, status}`, oldest first. */
  calls = [];
  apiUrl;

  #limits;
  #faults = new Map();
  #hasBeenCalled = false;
  #connections = new Set();
  #server = createServer(
    (request, response) => void this.#serve(request, response).catch(() => response.destroy()),
  );

  constructor(rateLimits) {
    this.#limits = rateLimits ? new RateLimits() : undefined;
    this.#server.on('upgrade', (...upgrade) => this.events.upgrade(...upgrade));
    this.#server.on('connection', (socket) => {
      this.#connections.add(socket);
      socket.on('close', () => this.#connections.delete(socket));
    });
  }

  async listen() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.apiUrl = `http://127.0.0.1:${this.#server.address().port}/api/`;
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
      .filter(({ message }) => message.user === BOT.id && message.bot_id)
      .map(({ message, mrkdwn, linksNames }) => {
        const post = { ...message, mrkdwn, linksNames };
        return { ...post, shown: shownText(post), pings: pingsIn(post) };
      });
  }

  /**
   * Spoils the next call of a method. A fault is `{error}` (a refusal), `{status, headers, body}`,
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

  async #serve(request, response) {
    const method = request.url.replace('/api/', '');
    const args = Object.fromEntries(new URLSearchParams(await readBody(request)));
    const fault = this.#faults.get(method)?.shift() ?? {};
    this.#hasBeenCalled = true;

    let answer = fault;
    if (fault.error) answer = { status: 200, body: { ok: false, error: fault.error } };
    else if (!fault.status) answer = this.#answer(request, method, args);
    this.calls.push({ method, args, status: answer.status });
    // Written out now, so that an answer which is kept back tells how things stood when it was asked for.
    const body = typeof answer.body === 'object' ? JSON.stringify(answer.body) : answer.body;
    await fault.until;
    if (fault.loseResponse) response.destroy();
    else
      response.writeHead(answer.status, { 'content-type': 'application/json', ...answer.headers }).end(body);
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
      const socketUrl = () =>
        `ws://127.0.0.1:${this.#server.address().port}/link?ticket=${this.events.issueTicket()}`;
      const result = method.run({
        workspace: this.workspace,
        args,
        socketUrl,
        need: (scope) => this.#need(scope),
      });
      return { status: 200, body: { ok: true, ...result } };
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
