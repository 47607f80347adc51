import type { ChatFile } from '../../shared/connector-rich.js';
import { GatewayError, hasCode } from '../../shared/errors.js';
import { FileStore } from '../../shared/file-store.js';
import { RICH_LIMITS } from '../../shared/rich-limits.js';
import type { Services } from '../services.js';
import { bytesOf, checkFileBytes, type SentFile } from './check-rich.js';
import type { Send } from './send.js';

const MOST_FETCHED_BYTES = 2 * RICH_LIMITS.fileBytes;
const ROOM_WAIT_MS = 500;
/** Long enough for an election, and short enough that a store which stays away does not silence the channel. */
const PATIENCE_MS = 30_000;

/** Fetches the files of one connection's sends from the object store, and bounds how much of them is in memory. */
export class StoredFiles {
  private readonly store: FileStore;
  private readonly failingSince = new WeakMap<Send, number>();
  private fetchedBytes = 0;

  constructor({ bus, config }: Pick<Services, 'bus' | 'config'>) {
    this.store = new FileStore(bus.connection, config.bus);
  }

  /** A retryable error asks to be called again. */
  async fetch(send: Send, files: readonly SentFile[]): Promise<ChatFile[]> {
    try {
      return await this.tryToFetch(send, files);
    } catch (error) {
      if (!hasCode(error, 'not_connected')) throw error;
      const since = this.failingSince.get(send) ?? performance.now();
      this.failingSince.set(send, since);
      throw new GatewayError(error.code, error.message, {
        retryable: performance.now() - since < PATIENCE_MS,
      });
    }
  }

  private async tryToFetch(send: Send, files: readonly SentFile[]): Promise<ChatFile[]> {
    const sizes = await Promise.all(files.map(async ({ object }) => (object ? this.store.size(object) : 0)));
    const bytes = sizes.reduce((sum, size) => sum + size, 0);
    checkFileBytes(bytes + bytesOf(files));
    const release = this.takeRoom(bytes);
    try {
      const fetched: ChatFile[] = [];
      for (const [index, { name, contentType, data, object }] of files.entries())
        fetched.push({
          name,
          contentType,
          data: object ? await this.store.get(object, sizes[index] ?? 0) : data,
        });
      if (send.isQueued) send.onLeaving = release;
      else release();
      return fetched;
    } catch (error) {
      release();
      throw error;
    }
  }

  private takeRoom(bytes: number): () => void {
    if (this.fetchedBytes + bytes > MOST_FETCHED_BYTES)
      throw new GatewayError('queue_full', 'Other files are being sent.', {
        retryable: true,
        retryAfterMs: ROOM_WAIT_MS,
      });
    this.fetchedBytes += bytes;
    return () => void (this.fetchedBytes -= bytes);
  }
}
