// A plugin whose connector is an object that the test holds.
import * as z from 'zod';

// The gateway may load another copy of this file than the test has.
export const puppets = (globalThis[Symbol.for('puppets')] ??= new Map());

export default {
  platform: 'puppet',
  configSchema: z.object({ id: z.string() }),
  retryPolicy: () => ({ firstWaitMs: 10 }),
  create: ({ id }, context) => Object.assign(puppets.get(id), { context }),
};
