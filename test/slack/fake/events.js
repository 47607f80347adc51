import { createHmac, randomUUID } from 'node:crypto';
import { WebSocketServer } from 'ws';
import { TEAM } from './workspace.js';

const PING_INTERVAL_MS = 5000;
const DEADLINE_MS = 3000;
/** The minutes before each of Slack's three retries. */
const RETRY_MINUTES = [0, 1, 5];

/** Delivers events over Socket Mode or, once `httpTarget` is set, as signed requests. */
export class Events {
  /** `{url, signingSecret}`. The URL must be on loopback. */
  httpTarget;
  /** What a new socket is told. Tests replace it to misbehave. */
  greet = (socket) => socket.send(JSON.stringify({ type: 'hello', num_connections: this.sockets.length }));
  /** Which socket gets the next frame. Slack may take any. */
  pick = (sockets) => sockets.at(-1);
  /** Event bodies by envelope id. */
  unacknowledged = new Map();
  lastBody;

  #server = new WebSocketServer({ noServer: true });
  #tickets = new Set();
  #count = 0;
  #settings;
  #timers = new Set();
  #awaited = new Map();
  #posting = Promise.resolve();
  #pinging = setInterval(() => this.sockets.forEach((socket) => socket.ping()), PING_INTERVAL_MS);

  /** An unacknowledged event comes again as `retries` says: 'atConnect', 'timed' or 'never'. */
  constructor(settings) {
    this.#settings = settings;
  }

  /** The open sockets, oldest first. */
  get sockets() {
    return [...this.#server.clients].filter((socket) => socket.readyState === socket.OPEN);
  }

  issueTicket() {
    const ticket = randomUUID();
    this.#tickets.add(ticket);
    return ticket;
  }

  upgrade(request, stream, head) {
    if (!this.#tickets.delete(request.url.split('ticket=')[1]))
      return void stream.end('HTTP/1.1 401 No\r\n\r\n');
    this.#server.handleUpgrade(request, stream, head, (socket) => {
      socket.on('error', () => socket.terminate());
      socket.on('message', (data) => {
        const { envelope_id, payload } = JSON.parse(data);
        this.unacknowledged.delete(envelope_id);
        this.#awaited.get(envelope_id)?.(payload);
      });
      this.greet(socket);
      if (this.#settings.retries !== 'atConnect') return;
      const missed = [...this.unacknowledged.values()];
      this.unacknowledged.clear();
      for (const body of missed) this.deliver(body, 1);
    });
  }

  /** The body of a new delivery, for tests that send it themselves. */
  wrap(event) {
    return {
      token: 'verification-token',
      type: 'event_callback',
      team_id: TEAM,
      event_id: `Ev${++this.#count}`,
      event,
    };
  }

  deliver(body, retry = 0) {
    this.lastBody = body;
    if (this.httpTarget) {
      this.#posting = this.#posting
        .then(() => this.post(JSON.stringify(body), { retry }))
        .catch(() => ({}))
        .then(({ status }) => status === 200 || this.#retry(body, retry));
      return;
    }
    const id = randomUUID();
    this.unacknowledged.set(id, body);
    this.sendFrame({ type: 'events_api', envelope_id: id, payload: body, retry_attempt: retry });
    if (this.#settings.retries === 'atConnect') return;
    this.#after(DEADLINE_MS, () => this.unacknowledged.delete(id) && this.#retry(body, retry));
  }

  /** Sends a slash command or a click, once. Without an answer in 3 s, the person is shown an error. */
  ask(type, payload) {
    const id = randomUUID();
    return new Promise((resolve) => {
      const acknowledge = (answer) => resolve({ acknowledged: true, answer });
      const fail = () => resolve({ acknowledged: false });
      this.#after(DEADLINE_MS, fail);
      if (!this.httpTarget) {
        this.#awaited.set(id, acknowledge);
        return this.sendFrame({ type, envelope_id: id, payload, accepts_response_payload: true });
      }
      const form = new URLSearchParams(
        type === 'interactive' ? { payload: JSON.stringify(payload) } : payload,
      );
      this.post(String(form), { type: 'application/x-www-form-urlencoded' })
        .then(({ status, text }) =>
          status === 200 ? acknowledge(text ? JSON.parse(text) : undefined) : fail(),
        )
        .catch(fail);
    }).finally(() => this.#awaited.delete(id));
  }

  sendFrame(frame) {
    this.pick(this.sockets)?.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
  }

  /** One signed request. Resolves with `{status, text}`. */
  async post(
    body,
    { secret = this.httpTarget.signingSecret, ageSeconds = 0, retry = 0, type = 'application/json' } = {},
  ) {
    const timestamp = Math.floor(Date.now() / 1000) - ageSeconds;
    const headers = {
      'content-type': type,
      connection: 'close',
      'x-slack-request-timestamp': String(timestamp),
      'x-slack-signature': `v0=${createHmac('sha256', secret).update(`v0:${timestamp}:${body}`).digest('hex')}`,
      ...(retry > 0 && { 'x-slack-retry-num': String(retry) }),
    };
    const response = await fetch(this.httpTarget.url, { method: 'POST', headers, body });
    return { status: response.status, text: await response.text() };
  }

  dropSockets() {
    for (const socket of this.#server.clients) socket.terminate();
  }

  stop() {
    clearInterval(this.#pinging);
    for (const timer of this.#timers) clearTimeout(timer);
    this.#settings = { retries: 'atConnect' };
    this.dropSockets();
  }

  #retry(body, retriesSoFar) {
    const { retries, minuteMs } = this.#settings;
    if (retries !== 'timed' || retriesSoFar >= RETRY_MINUTES.length) return;
    this.#after(RETRY_MINUTES[retriesSoFar] * minuteMs, () => this.deliver(body, retriesSoFar + 1));
  }

  #after(ms, act) {
    // On a busy machine the timer may fire late, with the answer already waiting to be read.
    const timer = setTimeout(() => this.#timers.delete(timer) && setImmediate(act), ms);
    this.#timers.add(timer);
  }
}
