import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { forThisTest, startStack } from '../support/stack.js';
import { puppets } from './puppet.js';

export const ROOM = { platform: 'puppet', instance: 'test', channel: 'room' };
export const ALL_FEATURES = ['buttons', 'card', 'files', 'visibleTo', 'as'];
export const MIB = 1024 * 1024;

/** A gateway whose connector has `members`, and records in `parts` what it is given to send. */
export async function startStage(members = {}, { connection, bus, jetStream = Boolean(bus), nats } = {}) {
  const id = randomUUID();
  const parts = [];
  const connector = {
    botNick: 'bot',
    async connect() {},
    async close() {},
    ...members,
    async send(part) {
      const count = parts.push(part);
      await members.send?.(part);
      return `m${count}`;
    },
  };
  puppets.set(id, connector);
  onTestFinished(() => void puppets.delete(id));
  const configWith = (settings) => ({
    plugins: [fileURLToPath(new URL('puppet.js', import.meta.url))],
    connections: [{ name: 'test', puppet: { id }, ...settings }],
    bus,
  });
  const stack = await startStack(configWith(connection), {
    nats: nats ?? (await forThisTest(startNats({ jetStream }))),
  });
  return {
    ...stack,
    connector,
    parts,
    texts: () => parts.map(({ text }) => text),
    /** Resolves with the receipt, good or bad. */
    post: (fields) => stack.send('room', 'hello', { platform: 'puppet', ...fields }),
    control: (action, data) => stack.control(action, { channel: 'room', ...data }, 'puppet.test'),
    say: (text, fields) => connector.context.message(said(text, fields)),
    reconfigure(settings) {
      stack.writeConfig(configWith(settings));
      return stack.reload();
    },
  };
}

export function said(text, fields) {
  return {
    channel: 'room',
    nick: 'alice',
    ident: 'al',
    userHost: 'host',
    isDirect: false,
    rawEvent: null,
    text,
    ...fields,
  };
}
