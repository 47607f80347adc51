import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, vi } from 'vitest';
import discord from '../../connectors/discord/index.ts';
import { startCommunity } from './community.js';
import { overwrite } from './fake/index.js';

export const POST = 'POST /channels/:id/messages';

export function outgoing(channel, text, fields = {}) {
  const defaults = { kind: 'message', toUser: false, format: 'plain', mentions: [], replyTo: undefined };
  return { ...defaults, channel: channel.id ?? channel, text, ...fields };
}

/** Moves the clock past one of Discord's waits. Timers keep running in real time. */
export function skipAhead(ms) {
  const now = Date.now;
  Date.now = () => now() + ms;
  onTestFinished(() => void (Date.now = now));
}

/** The real connector beside a fake Discord, not yet connected, with a context that records what it is told.
 * Other options become members of that context. */
export async function prepare({ config = {}, allowMassMentions = false, rateLimits = false, ...lent } = {}) {
  const community = await startCommunity({ rateLimits });
  const { fake } = community;
  const told = { messages: [], events: [], losses: [], drops: [], warnings: [], misses: [] };
  const context = {
    ident: {},
    allowMassMentions,
    log: { debug: vi.fn(), info: vi.fn(), error: vi.fn(), warn: (line) => told.warnings.push(line) },
    message: (message) => told.messages.push(message),
    event: (event) => told.events.push(event),
    lost: (error) => told.losses.push(error),
    dropped: (reason) => told.drops.push(reason),
    missed: (since) => told.misses.push(since),
    ...lent,
  };
  const parsed = discord.configSchema.parse({ token: fake.token, apiUrl: fake.apiUrl, ...config });
  const connector = await discord.create(parsed, context);
  onTestFinished(async () => {
    await connector.close({ reconnecting: false });
    await fake.stop();
  });

  return {
    ...community,
    ...told,
    connector,
    context,
    /** Renders and sends as the host does, without its retries. Resolves with the message ids. */
    async send(channel, text, { assertWanted = () => {}, ...fields } = {}) {
      const message = outgoing(channel, text, fields);
      const ids = [];
      const parts = connector.render(message);
      for (const [index, part] of parts.entries()) {
        const isLast = index === parts.length - 1;
        const nonce = randomBytes(12).toString('hex');
        ids.push(await connector.send({ message, text: part, index, isLast, nonce, assertWanted }));
      }
      return ids;
    },
    async reconnect() {
      await connector.close({ reconnecting: true });
      await connector.connect();
    },
    posted: () => [...fake.posts.values()].map(({ message }) => message.content),
    /** Resolves once the connector has handled every event sent so far, by following them with one that it drops. */
    async caughtUp() {
      const marks = () => told.drops.filter((reason) => reason === 'malformed_event').length;
      const before = marks();
      fake.gateway.dispatch('MESSAGE_CREATE', null);
      await expect.poll(marks, { interval: 2 }).toBeGreaterThan(before);
    },
  };
}

export async function connected(options) {
  const setting = await prepare(options);
  await setting.connector.connect();
  return setting;
}

/** What the connector passes on when alice says this in #general. */
export async function hear({ fake, general, alice, messages, caughtUp }, content, fields) {
  fake.say(general, alice, content, fields);
  await caughtUp();
  return messages.pop();
}

/** Denies the bot these permissions in a channel, and resolves once the connector knows. */
export async function deny({ fake, world, caughtUp }, channel, bits) {
  fake.changeChannel(channel, { permission_overwrites: [overwrite(world.bot, { deny: bits })] });
  await caughtUp();
}
