import { createHmac, randomUUID } from 'node:crypto';
import { WebSocketServer } from 'ws';
import { TEAM } from './workspace.js';

const PING_INTERVAL_MS = 5000;

/** Delivers events over Socket Mode or, once `httpTarget` is set, as signed requests. */
export class Events {
  /** `{url, signingSecret}`. The URL must be on loopback. */
  httpTarget;
  /** What a new socket is told. Tests replace it to misbehave. */
  greet = (socket) => socket.send(JSON.stringify({ type: 'hello', num_connections: this.sockets.length }));
  /** Event bodies by envelope id. They are sent again to the next socket that opens. */
  unacknowledged = new Map();
  lastBody;

  #server = new WebSocketServer({ noServer: true });
  #tickets = new Set();
  #count = 0;
  #posting = Promise.resolve();
  #pinging = setInterval(() => this.sockets.forEach((socket) => socket.ping()), PING_INTERVAL_MS);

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
      socket.on('message', (data) => this.unacknowledged.delete(JSON.parse(data).envelope_id));
      this.greet(socket);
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
      // While nobody listens, events are lost, as they are once Slack's retries have run out.
      this.#posting = this.#posting
        .then(() => this.post(JSON.stringify(body), { retry }))
        .catch(() => undefined);
      return;
    }
    const id = randomUUID();
    this.unacknowledged.set(id, body);
    this.sendFrame({ type: 'events_api', envelope_id: id, payload: body, retry_attempt: retry });
  }

  /** To the newest socket, if there is one. */
  sendFrame(frame) {
    this.sockets.at(-1)?.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
  }

  /** One signed request. Resolves with `{status, text}`. */
  async post(body, { secret = this.httpTarget.signingSecret, ageSeconds = 0, retry = 0 } = {}) {
    const timestamp = Math.floor(Date.now() / 1000) - ageSeconds;
    const headers = {
      'content-type': 'application/json',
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
    this.dropSockets();
  }
}
