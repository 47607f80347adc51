import type * as z from 'zod';
import { pause } from '../../shared/deadline.js';
import { FreshRequests } from '../../shared/fresh-requests.js';
import type { Bucket } from './bucket.js';
import type { Trouble } from './trouble.js';

const RETRY_MS = 250;

export interface WritingTerms {
  mayWrite: () => boolean;
  trouble: Trouble;
}

/** Keeps one key of the bucket up to date. Changes that come together share one write. */
export class RecordWriter {
  private readonly writes = new FreshRequests<void>();
  private readonly stopper = new AbortController();
  private revision: number | undefined;

  constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    /** What is there is read before it is replaced, so that a later format is left alone. */
    private readonly schema: z.ZodType,
    private readonly record: () => object,
    private readonly terms: WritingTerms,
  ) {}

  /** Resolves once the record, as it is now, is stored, or on `stop`. Never rejects. */
  save(): Promise<void> {
    return this.writes.get('', this.write);
  }

  stop(): void {
    this.stopper.abort();
  }

  private readonly write = async (): Promise<void> => {
    const { signal } = this.stopper;
    while (!signal.aborted) {
      if (this.terms.mayWrite() && (await this.tryWrite())) return;
      await pause(RETRY_MS, signal);
    }
  };

  private async tryWrite(): Promise<boolean> {
    try {
      this.revision ??= (await this.bucket.get(this.key, this.schema)).revision;
      if (this.stopper.signal.aborted || !this.terms.mayWrite()) return false;
      this.revision = await this.bucket.put(this.key, this.record(), this.revision);
      this.terms.trouble.over();
      return true;
    } catch (error) {
      this.revision = undefined;
      this.terms.trouble.met(error);
      return false;
    }
  }
}
