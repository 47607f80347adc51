import type { Job } from './job.js';

/**
 * An outbox's jobs, oldest first. They are linked through themselves, since a `Set` that is filled and emptied
 * this fast keeps what has left it alive until a full collection.
 */
export class Jobs {
  size = 0;
  bytes = 0;
  private oldest: Job | undefined;
  private newest: Job | undefined;

  add(job: Job): void {
    job.older = this.newest;
    if (this.newest) this.newest.newer = job;
    else this.oldest = job;
    this.newest = job;
    this.size++;
    this.bytes += job.bytes;
  }

  remove(job: Job): void {
    const { older, newer } = job;
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
    job.older = job.newer = undefined;
    this.size--;
    this.bytes -= job.bytes;
  }

  /** The job that was last given may be removed meanwhile. */
  *[Symbol.iterator](): Iterator<Job> {
    for (let job = this.oldest; job;) {
      const { newer } = job;
      yield job;
      job = newer;
    }
  }
}
