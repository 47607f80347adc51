import { Histogram, Registry } from 'prom-client';
import { expect, it } from 'vitest';
import { BUCKET_SECONDS, Durations, DurationsByAction } from '../../gateway/telemetry/durations.ts';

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

it('the durations of each action are kept apart', async () => {
  const [registry, queries] = [new Registry(), new DurationsByAction('t', 'Time')];
  registry.registerMetric(queries);
  for (const action of ['join', 'part', 'join']) queries.startTimer({ action })();
  queries.startTimer({ action: 'unfinished' });
  expect((await registry.metrics()).match(/^t_(count|bucket\{le="\+Inf").*/gm)).toEqual([
    't_bucket{le="+Inf",action="join"} 2',
    't_count{action="join"} 2',
    't_bucket{le="+Inf",action="part"} 1',
    't_count{action="part"} 1',
  ]);
});
