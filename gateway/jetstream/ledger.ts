export interface Entry<T> {
  fingerprint: string;
  value: T;
  /** On the clock of `performance.now()`. */
  at: number;
}

/** Notes about single publishes, in the order of their making. Several may have one fingerprint. */
export class Ledger<T> {
  private readonly entries = new Set<Entry<T>>();
  private readonly byFingerprint = new Map<string, Set<Entry<T>>>();

  get size(): number {
    return this.entries.size;
  }

  get oldest(): Entry<T> | undefined {
    return this.entries.values().next().value;
  }

  add(fingerprint: string, value: T, at: number): void {
    const entry = { fingerprint, value, at };
    this.entries.add(entry);
    this.byFingerprint.set(
      fingerprint,
      (this.byFingerprint.get(fingerprint) ?? new Set<Entry<T>>()).add(entry),
    );
  }

  /** The oldest with this fingerprint. */
  find(fingerprint: string): Entry<T> | undefined {
    return this.byFingerprint.get(fingerprint)?.values().next().value;
  }

  take(fingerprint: string): Entry<T> | undefined {
    const entry = this.find(fingerprint);
    if (entry) this.remove(entry);
    return entry;
  }

  /** From the oldest on. `test` is called once for each, just before it would be taken. */
  takeWhile(test: (entry: Entry<T>) => boolean): Entry<T>[] {
    const taken: Entry<T>[] = [];
    for (const entry of this.entries) {
      if (!test(entry)) break;
      this.remove(entry);
      taken.push(entry);
    }
    return taken;
  }

  private remove(entry: Entry<T>): void {
    const alike = this.byFingerprint.get(entry.fingerprint);
    this.entries.delete(entry);
    alike?.delete(entry);
    if (alike?.size === 0) this.byFingerprint.delete(entry.fingerprint);
  }
}
