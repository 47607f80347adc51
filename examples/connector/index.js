// A connector for linechat, the toy network in server.js, which speaks one JSON object per line over TCP.
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { GatewayError, splitText, stripIrcCodes } from 'chat-gateway/connector';
import * as z from 'zod';

const POST_LENGTH = 1000;

class LinechatConnector {
  limits = { postLength: POST_LENGTH };
  #waiting = new Map();
  #lastId = 0;

  constructor(config, context) {
    Object.assign(this, { config, context, botNick: context.ident.nick ?? 'bot' });
  }

  async connect() {
    const { host, port, token } = this.config;
    const socket = (this.socket = connect({ host, port, keepAlive: true }));
    let reason = 'The server closed the connection.';
    createInterface({ input: socket })
      .on('line', (line) => this.#receive(line))
      .on('error', (error) => (reason = error.message));
    socket.on('error', (error) => (reason = error.message));
    socket.on('close', () => {
      if (this.socket !== socket) return;
      if (this.online) this.context.lost(new GatewayError('not_connected', reason));
      else this.#abandon(new GatewayError('not_connected', reason));
    });
    await this.#ask({ op: 'login', nick: this.botNick, token });
    this.online = true;
  }

  render({ text }) {
    return splitText(stripIrcCodes(text), { limit: POST_LENGTH });
  }

  send({ message, text }) {
    return this.#ask({ op: 'post', to: message.channel, text, action: message.kind === 'action' });
  }

  async listUsers(channel) {
    const people = await this.#ask({ op: 'who', channel });
    return people.map(({ nick, admin }) => ({
      nick,
      ident: nick,
      hostname: nick,
      modes: admin ? ['o'] : [],
    }));
  }

  async getModes(channel, nick) {
    return (await this.listUsers(channel)).find((member) => member.nick === nick)?.modes;
  }

  async close() {
    this.socket?.destroy();
    Object.assign(this, { socket: undefined, online: false });
    this.#abandon(new GatewayError('outcome_unknown', 'The connection closed before the server answered.'));
  }

  async #ask(request) {
    if (!this.socket?.writable) throw new GatewayError('not_connected', 'The connection is down.');
    const id = ++this.#lastId;
    this.socket.write(`${JSON.stringify({ id, ...request })}\n`);
    return new Promise((resolve, reject) => this.#waiting.set(id, { resolve, reject }));
  }

  #abandon(error) {
    for (const { reject } of this.#waiting.values()) reject(error);
    this.#waiting.clear();
  }

  #receive(line) {
    try {
      const frame = JSON.parse(line);
      const request = this.#waiting.get(frame.id);
      this.#waiting.delete(frame.id);
      if (frame.from) this.#hear(frame);
      else if (frame.error) request.reject(new GatewayError('forbidden', frame.error));
      else request.resolve(frame.result);
    } catch {
      this.context.dropped('malformed_line');
    }
  }

  #hear(frame) {
    const { from: nick, to, text } = frame;
    if (nick === this.botNick) return;
    const isDirect = to === this.botNick;
    const channel = isDirect ? nick : to;
    this.context.message({ channel, nick, ident: nick, userHost: nick, isDirect, text, rawEvent: frame });
  }
}

export default {
  platform: 'linechat',
  configSchema: z.object({ host: z.string(), port: z.int(), token: z.string().meta({ writeOnly: true }) }),
  environment: { token: 'LINECHAT_TOKEN' },
  network: ({ host }) => host,
  create: (config, context) => new LinechatConnector(config, context),
};
