// Drives the connector directly, with a context that records what the host would be told.
import { expect, onTestFinished } from 'vitest';
import { SlackConnector } from '../../connectors/slack/connector.ts';
import slack from '../../connectors/slack/index.ts';
import { TIMEOUTS } from '../../connectors/slack/session/session.ts';
import { GENERAL, startOffice } from './rig.js';

export function outgoing(text, more = {}) {
  return { kind: 'message', channel: GENERAL, toUser: false, format: 'plain', mentions: [], text, ...more };
}

/** A fake Slack and a connector that has not connected yet. Both end with the test. */
export async function prepare({ config, timeouts, allowMassMentions = false } = {}) {
  const fake = await startOffice();
  const heard = { messages: [], events: [], losses: [], drops: [], logs: [] };
  const logAt = (level) => [level, (message, fields) => heard.logs.push({ level, message, ...fields })];
  const context = {
    ident: {},
    allowMassMentions,
    log: Object.fromEntries(['debug', 'info', 'warn', 'error'].map(logAt)),
    message: (message) => heard.messages.push(message),
    event: (event) => heard.events.push(event),
    lost: (error) => heard.losses.push(error),
    dropped: (reason) => heard.drops.push(reason),
  };
  const settings = slack.configSchema.parse({ ...fake.config, floodControl: false, ...config });
  const connector = new SlackConnector(settings, context, { ...TIMEOUTS, ...timeouts });
  onTestFinished(async () => {
    await connector.close();
    await fake.stop();
  });

  const texts = () => heard.messages.map((message) => message.text);
  return {
    fake,
    workspace: fake.workspace,
    connector,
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

export async function connected(options) {
  const scene = await prepare(options);
  await scene.connector.connect();
  return scene;
}

/** Adds people to the workspace, and returns their ids. */
export function addCrowd(workspace, count) {
  return Array.from({ length: count }, (_, n) => workspace.addUser({ id: `U1${n}`, name: `person${n}` }).id);
}
