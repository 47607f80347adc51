type Labels = Record<string, string>;

/** A plain number, which the per-message path adds to by itself. */
export interface Tally {
  count: number;
}

/** A counter's numbers, one for each set of labels. */
export class Counts {
  readonly labelNames: string[];
  private readonly byLabels = new Map<string, Tally & { labels: Labels }>();

  constructor(
    readonly name: string,
    readonly help: string,
    ...labelNames: string[]
  ) {
    this.labelNames = labelNames;
  }

  get tallies(): (Tally & { labels: Labels })[] {
    return [...this.byLabels.values()];
  }

  inc(labels: Labels, by = 1): void {
    this.tally(labels).count += by;
  }

  tally(labels: Labels): Tally {
    const key = this.labelNames.map((name) => labels[name]).join('\0');
    const tally = this.byLabels.get(key) ?? { labels, count: 0 };
    this.byLabels.set(key, tally);
    return tally;
  }
}
