import { pause } from '../../shared/deadline.js';
import { FreshRequests } from '../../shared/fresh-requests.js';
import { type Cursor, cursorSchema } from './cursor.js';
import type { Store } from './store.js';

export interface WriterOwner {
  readonly signal: AbortSignal;
  mayWrite(): boolean;
  /** The stream is gone, and another writer has the key. */
  isReplaced(): boolean;
  troubled(error: unknown): void;
}

const RETRY_MS = 250;

/** Keeps a cursor in the bucket. Acknowledgements that come together share one write. */
export class CursorWriter {
  private readonly writes = new FreshRequests<void>();
  private written = '';

  constructor(
    private readonly store: Store,
    private readonly key: string,
    readonly cursor: Cursor,
    private revision: number | undefined,
    private readonly owner: WriterOwner,
  ) {}

  /** Resolves once the cursor, as it is now, is stored, or the owner has given up. Never rejects. */
  save(): Promise<void> {
    return this.writes.get('', async () => {
      while (!this.owner.signal.aborted && !this.owner.isReplaced()) {
        if (this.owner.mayWrite() && (await this.tryWrite())) return;
        await pause(RETRY_MS, this.owner.signal);
      }
    });
  }

  private async tryWrite(): Promise<boolean> {
    try {
      this.revision ??= (await this.store.get(this.key, cursorSchema)).revision;
      const record = this.cursor.toRecord();
      const json = JSON.stringify(record);
      if (json === this.written) return true;
      if (!this.owner.mayWrite()) return false;
      this.revision = await this.store.put(this.key, record, this.revision);
      this.written = json;
      return true;
    } catch (error) {
      this.revision = undefined;
      this.written = '';
      this.owner.troubled(error);
      return false;
    }
  }
}
