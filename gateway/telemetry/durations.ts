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

/** One of those for each control action. */
export class DurationsByAction {
  readonly type = 'histogram';
  private readonly byAction = new Map<string, Durations>();

  constructor(
    readonly name: string,
    readonly help: string,
  ) {}

  /** Call the result when the work is done. */
  startTimer({ action }: { action: string }): () => void {
    const start = performance.now();
    return () => {
      const durations = this.byAction.get(action) ?? new Durations(this.name, this.help);
      this.byAction.set(action, durations);
      durations.observe((performance.now() - start) / 1000);
    };
  }

  get(): ReturnType<Durations['get']> {
    const { name, help, type } = this;
    const values = [...this.byAction].flatMap(([action, durations]) =>
      durations.get().values.map((value) => ({ ...value, labels: { ...value.labels, action } })),
    );
    return { name, help, type, values };
  }
}
