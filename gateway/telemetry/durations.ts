import type { MetricValueWithName } from 'prom-client';

export const BUCKET_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 1, 2.5, 5, 30, 300];

/** A histogram without labels, for the per-message path. That of prom-client would add a tenth to a send's cost. */
export class Durations {
  readonly type = 'histogram';
  private readonly buckets = [...BUCKET_SECONDS, Infinity].map((limit) => ({ limit, count: 0 }));
  private sum = 0;

  constructor(
    readonly name: string,
    readonly help: string,
  ) {}

  observe(seconds: number): void {
    this.sum += seconds;
    const bucket = this.buckets.find(({ limit }) => seconds <= limit);
    if (bucket) bucket.count++;
  }

  /** What a registry asks of a metric. */
  get(): { name: string; help: string; type: string; values: MetricValueWithName<string>[] } {
    const { name, help, type } = this;
    let total = 0;
    const values: MetricValueWithName<string>[] = this.buckets.map(({ limit, count }) => ({
      metricName: `${name}_bucket`,
      labels: { le: limit === Infinity ? '+Inf' : limit },
      value: (total += count),
    }));
    values.push(
      { metricName: `${name}_sum`, labels: {}, value: this.sum },
      { metricName: `${name}_count`, labels: {}, value: total },
    );
    return { name, help, type, values };
  }
}
