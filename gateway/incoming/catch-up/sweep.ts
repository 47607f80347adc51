/** A gap in all of a connection's channels, until each has been read. */
export class Sweep {
  /** Whether the connector has said which channels to read. */
  isListed = false;
  readonly done = new Set<string>();
  readonly stopper = new AbortController();

  /** It takes over from `unfinished`, and reads again what that one had read. */
  constructor(
    public since: number,
    /** The connector says that chat may be missing even before a channel's last message. */
    readonly isDoubted: boolean,
    unfinished: Sweep | undefined,
  ) {
    if (!unfinished) return;
    unfinished.stopper.abort();
    this.since = Math.min(since, unfinished.since);
    this.isDoubted ||= unfinished.isDoubted;
  }
}
