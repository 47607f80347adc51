import type { WebAPICallResult } from '@slack/web-api';
import { hasCode } from '../../../shared/errors.js';
import type { Api } from './api.js';

/** For this long after a whole list was read, a name that was not in it is taken not to exist. */
const TRUSTED_MS = 60_000;

/**
 * Searches a list that Slack offers no look-up for. A long one meets the rate limit part-way, so the scan
 * keeps its place, and the caller's retry goes on from there.
 */
export class ListScan<Page extends WebAPICallResult> {
  private cursor: string | undefined;
  private reading: Promise<void> | undefined;
  private finishedAt = -Infinity;

  constructor(
    private readonly api: Api,
    private readonly method: string,
    private readonly args: Record<string, string | boolean>,
    private readonly remember: (page: Page) => void,
  ) {}

  /** Reads pages until `find` sees its answer among what was remembered, or the list ends. */
  async until<Found>(find: () => Found | undefined): Promise<Found | undefined> {
    while (find() === undefined && performance.now() - this.finishedAt > TRUSTED_MS) {
      await (this.reading ??= this.readPage());
    }
    return find();
  }

  private async readPage(): Promise<void> {
    try {
      const page = await this.api.page<Page>(this.method, this.args, this.cursor);
      this.remember(page);
      this.cursor = page.response_metadata?.next_cursor || undefined;
      if (!this.cursor) this.finishedAt = performance.now();
    } catch (error) {
      // Any other failure may be that of a cursor that has expired.
      if (!hasCode(error, 'rate_limited')) this.cursor = undefined;
      throw error;
    } finally {
      this.reading = undefined;
    }
  }
}
