// A chat platform in memory, with history, and its connector as a plugin.
import * as z from 'zod';
import { GatewayError } from '../../shared/errors.ts';

/** A gateway imports the plugin by its path, and may get a copy of this module of its own. */
const platforms = (globalThis.toyPlatforms ??= []);

export class ToyPlatform {
  said = [];
  requests = [];
  /** The contexts of the connectors that are connected. */
  links = new Set();
  channels = [
    { channel: 'a', channelName: 'alpha' },
    { channel: 'b', channelName: 'beta' },
  ];
  isDown = false;
  /** How far its clock is ahead of the gateway's. */
  clockOffset = 0;
  /** May answer a request in place of the platform, or hold it up. */
  onRequest = () => undefined;

  constructor({ hasHistory = true } = {}) {
    this.hasHistory = hasHistory;
    this.id = platforms.push(this) - 1;
  }

  /** Puts a message in the history, without delivering it. */
  record(channel, text, fields) {
    const message = {
      ...{ channel, text, nick: 'alice', ident: 'al', userHost: 'home', isDirect: false, rawEvent: null },
      channelName: this.channels.find((each) => each.channel === channel)?.channelName,
      messageId: `m${this.said.length}`,
      time: new Date(Date.now() + this.clockOffset).toISOString(),
      ...fields,
    };
    this.said.push(message);
    return message;
  }

  say(channel, text, fields) {
    const message = this.record(channel, text, fields);
    this.deliver(message);
    return message;
  }

  deliver(message) {
    for (const context of this.links) context.message(message);
  }

  happen(channel, detail) {
    const origin = { channel, nick: 'alice', ident: 'al', userHost: 'home', isDirect: false };
    for (const context of this.links) context.event({ ...origin, ...detail });
  }

  goDown() {
    this.isDown = true;
    for (const context of this.links)
      context.lost(new GatewayError('not_connected', 'The platform is down.'));
    this.links.clear();
  }

  async readHistory(request) {
    this.requests.push(request);
    const answer = await this.onRequest(request);
    if (answer) return answer;
    const recent = this.said.filter(({ time }) => time >= request.time);
    if (request.kind === 'channels')
      return { messages: [], channels: [...new Set(recent.map(({ channel }) => channel))] };
    const messages = recent.filter(({ channel }) => channel === request.channel);
    return {
      messages: messages.slice(-request.limit),
      missing: messages.length > request.limit ? 'too_many' : undefined,
    };
  }

  connectorFor(context) {
    return {
      botNick: 'bot',
      connect: async () => {
        if (this.isDown) throw new GatewayError('not_connected', 'The platform is down.');
        this.links.add(context);
      },
      send: async () => 'sent',
      close: async () => void this.links.delete(context),
      listChannels: () => this.channels,
      readHistory: this.hasHistory ? (request) => this.readHistory(request) : undefined,
    };
  }
}

export default {
  platform: 'toy',
  configSchema: z.object({ id: z.int() }),
  retryPolicy: () => ({ firstWaitMs: 5, maxRetries: 1000 }),
  create: ({ id }, context) => platforms[id].connectorFor(context),
};
