import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { startStack } from '../support/stack.js';
import { ToyPlatform } from './toy-platform.js';

export function toyConfig(toy, connection, rest) {
  return {
    plugins: [fileURLToPath(new URL('toy-platform.js', import.meta.url))],
    connections: [{ name: 'test', toy: { id: toy.id }, ...connection }],
    ...rest,
  };
}

/** A gateway on the toy platform, and a module's view of it. */
export async function startToy(connection, { toy = new ToyPlatform(), config, ...options } = {}) {
  const stack = await startStack(toyConfig(toy, connection, config), options);
  const gaps = stack.record('chat.event.gap.toy.test');
  const departures = stack.record('chat.event.departure.toy.test');
  await stack.nc.flush();
  return {
    ...stack,
    toy,
    gaps,
    departures,
    texts: () => stack.messages.map(({ text }) => text),
    /** Runs `work` while the gateway is off the platform. */
    async away(work) {
      toy.goDown();
      await work();
      toy.isDown = false;
      await expect.poll(() => toy.links.size).toBe(1);
    },
  };
}
