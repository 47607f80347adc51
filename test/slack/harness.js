// Drives the connector directly, with a context that records what the host would be told.
import { expect, onTestFinished } from 'vitest';
import { SlackConnector } from '../../connectors/slack/connector.ts';
import slack from '../../connectors/slack/index.ts';
import { TIMEOUTS } from '../../connectors/slack/session/session.ts';
import { freePort } from '../../scripts/servers.js';
import { GENERAL, startOffice } from './rig.js';

export function outgoing(text, more = {}) {
  return { kind: 'message', channel: GENERAL, toUser: false, format: 'plain', mentions: [], text, ...more };
}

/** A fake Slack and a connector that has not connected yet. Both end with the test. `host` adds to its context. */
export async function prepare({ config, timeouts, allowMassMentions = false, host, ...fakeOptions } = {}) {
  const fake = await startOffice(fakeOptions);
  const heard = { messages: [], events: [], losses: [], drops: [], misses: [], logs: [] };
  const logAt = (level) => [level, (message, fields) => heard.logs.push({ level, message, ...fields })];
  const context = {
    ident: {},
    allowMassMentions,
    log: Object.fromEntries(['debug', 'info', 'warn', 'error'].map(logAt)),
    message: (message) => heard.messages.push(message),
    event: (event) => heard.events.push(event),
    lost: (error) => heard.losses.push(error),
    dropped: (reason) => heard.drops.push(reason),
    missed: (since) => heard.misses.push(since),
    commands: { native: true, prefix: '!', umbrella: 'bot', bareNicks: false },
    ...host,
  };
  const settings = slack.configSchema.parse({ ...fake.config, floodControl: false, ...config });
  const connector = new SlackConnector(settings, context, {
    ...TIMEOUTS,
    minuteMs: fakeOptions.minuteMs ?? 60_000,
    ...timeouts,
  });
  onTestFinished(async () => {
    await connector.close();
    await fake.stop();
  });

  const texts = () => heard.messages.map((message) => message.text);
  return {
    fake,
    workspace: fake.workspace,
    connector,
    context,
    settings,
    ...heard,
    texts,
    warnings: () => heard.logs.filter((line) => line.level === 'warn').map((line) => line.message),
    /** Sends every part as the host would, and resolves with their ids. */
    async send(text, more, assertWanted = () => {}) {
      const message = outgoing(text, more);
      const ids = [];
      for (const [index, part] of connector.render(message).entries()) {
        ids.push(await connector.send({ message, text: part, index, nonce: String(index), assertWanted }));
      }
      return ids;
    },
    /** Resolves once every event so far has been dealt with, by following them with one of its own. */
    async settle() {
      fake.workspace.say(GENERAL, undefined, 'settled', { bot_id: 'B0MARK' });
      await expect.poll(texts).toContain('settled');
      heard.messages.splice(texts().indexOf('settled'), 1);
    },
    async reconnect() {
      await connector.close();
      await connector.connect();
    },
  };
}

/** As `prepare`, with events, commands and clicks coming as signed requests. */
export async function prepareForHttp(options) {
  const [port, signingSecret] = [await freePort(), 'signing-secret'];
  const scene = await prepare({ ...options, config: { signingSecret, port, host: '127.0.0.1' } });
  scene.fake.events.httpTarget = { url: `http://127.0.0.1:${port}/slack/events`, signingSecret };
  return scene;
}

async function connectedBy(start, options) {
  const scene = await start(options);
  await scene.connector.connect();
  return scene;
}

export const connected = (options) => connectedBy(prepare, options);

/** For `describe.each`: the name of each way that events come, and its own `connected`. */
export const RECEIVERS = [
  ['in Socket Mode', prepare],
  ['over HTTP', prepareForHttp],
].map(([name, start]) => [name, async (options) => connectedBy(start, options)]);

export const failure = (code, words) => ({ code, message: expect.stringContaining(words) });

/** Adds people to the workspace, and returns their ids. */
export function addCrowd(workspace, count) {
  return Array.from({ length: count }, (_, n) => workspace.addUser({ id: `U1${n}`, name: `person${n}` }).id);
}
