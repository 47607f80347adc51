import type { Send } from './send.js';

/** Counted for the whole process, since a nonce is made of it. */
let added = 0;

/**
 * An outbox's sends, oldest first. They are linked through themselves, since a `Set` that is filled and emptied
 * this fast keeps what has left it alive until a full collection.
 */
export class SendList {
  size = 0;
  bytes = 0;
  fileBytes = 0;
  private oldest: Send | undefined;
  private newest: Send | undefined;

  add(send: Send): void {
    send.isQueued = true;
    send.order = added++;
    send.older = this.newest;
    if (this.newest) this.newest.newer = send;
    else this.oldest = send;
    this.newest = send;
    this.size++;
    this.bytes += send.bytes;
    this.fileBytes += send.fileBytes;
  }

  remove(send: Send): void {
    const { older, newer } = send;
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
    send.older = send.newer = undefined;
    send.isQueued = false;
    this.size--;
    this.bytes -= send.bytes;
    this.fileBytes -= send.fileBytes;
    send.onLeaving?.();
  }

  /** The send that was last given may be removed meanwhile. */
  *[Symbol.iterator](): Iterator<Send> {
    for (let send = this.oldest; send;) {
      const { newer } = send;
      yield send;
      send = newer;
    }
  }
}
