import { Histogram, Registry } from 'prom-client';
import { expect, it } from 'vitest';
import { BUCKET_SECONDS, Durations } from '../../gateway/telemetry/durations.ts';

it("our histogram reads exactly as prom-client's does", async () => {
  const metrics = [
    new Durations('t', 'Time'),
    new Histogram({ name: 't', help: 'Time', buckets: BUCKET_SECONDS, registers: [] }),
  ];
  const [ours, theirs] = metrics.map((metric) => {
    const registry = new Registry();
    registry.setDefaultLabels({ module: 'm' });
    registry.registerMetric(metric);
    for (const seconds of [0, 0.001, 0.002, 1, 7, 301]) metric.observe(seconds);
    return registry.metrics();
  });
  expect(await ours).toBe(await theirs);
});
