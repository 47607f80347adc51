import type { WebAPICallResult } from '@slack/web-api';
import { pause } from '../../../shared/deadline.js';
import { hasCode, toGatewayError } from '../../../shared/errors.js';
import { type Api, type Arguments, pageSize } from './api.js';
import { refusalOf } from './failures.js';

const RETRY_MS = 2000;
const MOST_FAILURES = 5;

/** How far a scan has got. It can outlive a connection. */
export class ScanProgress {
  cursor: string | undefined;
  pagesRead = 0;
  /** When the last whole reading ended, and its number of pages. */
  finished: { at: number; pages: number } | undefined;
}

/**
 * Searches a list that Slack offers no look-up for. A long one meets the rate limit part-way. The search then
 * fails, and the rest is read in the background for whoever asks next.
 */
export class ListScan<Page extends WebAPICallResult> {
  private reading: Promise<void> | undefined;
  private isInBackground = false;

  constructor(
    private readonly api: Api,
    private readonly list: { method: string; args: Arguments },
    readonly progress: ScanProgress,
    private readonly remember: (page: Page, askedAt: number) => void,
  ) {}

  /** The time since the whole list was last read. */
  get ageMs(): number {
    return performance.now() - (this.progress.finished?.at ?? -Infinity);
  }

  /** Reads pages until `isDone` sees what it needs among what was remembered, or the list ends. */
  async until(isDone: () => boolean): Promise<void> {
    const { finished } = this.progress;
    try {
      while (this.progress.finished === finished && !isDone()) await this.nextPage();
    } catch (error) {
      if (toGatewayError(error).retryable) this.finishInBackground();
      throw error;
    }
  }

  finishInBackground(): void {
    if (this.isInBackground) return;
    this.isInBackground = true;
    void this.readToEnd().finally(() => (this.isInBackground = false));
  }

  /** After several failures it stops, and the next search goes on from there. */
  private async readToEnd(): Promise<void> {
    const { finished } = this.progress;
    const { closing } = this.api;
    let failures = 0;
    while (this.progress.finished === finished && failures < MOST_FAILURES && !closing.aborted) {
      await this.nextPage().catch((error: unknown) => {
        if (!hasCode(error, 'rate_limited')) failures++;
        return pause(toGatewayError(error).retryAfterMs ?? RETRY_MS, closing);
      });
    }
  }

  private nextPage(): Promise<void> {
    return (this.reading ??= this.readPage().finally(() => (this.reading = undefined)));
  }

  private async readPage(): Promise<void> {
    const { progress } = this;
    const { method, args } = this.list;
    const askedAt = performance.now();
    try {
      const paged = { ...args, limit: pageSize(method), cursor: progress.cursor };
      const page = await this.api.callWithin<Page>(1, method, paged);
      this.remember(page, askedAt);
      progress.pagesRead++;
      progress.cursor = page.response_metadata?.next_cursor || undefined;
      if (!progress.cursor) progress.finished = { at: performance.now(), pages: progress.pagesRead };
    } catch (error) {
      if (refusalOf(error) === 'invalid_cursor') progress.cursor = undefined;
      throw error;
    } finally {
      if (!progress.cursor) progress.pagesRead = 0;
    }
  }
}
