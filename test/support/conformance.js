import { afterAll, describe, it } from 'vitest';
import { conformanceCases } from '../../conformance/index.ts';
import { startNats } from '../../scripts/servers.js';

export function describeConformance(name, createRig) {
  describe.concurrent(`conformance of ${name}`, async () => {
    const nats = await startNats();
    afterAll(() => nats.stop());
    for (const each of conformanceCases({ createRig, natsUrl: nats.address })) it(each.name, each.run);
  });
}
