import { statSync } from 'node:fs';

const POLL_MS = 500;

/** Changes whenever one of the files is written, replaced, or reached through a changed symlink. */
function stampOf(files: readonly string[]): string {
  return files
    .map((file) => {
      try {
        const { ino, size, mtimeMs } = statSync(file);
        return `${ino}:${size}:${mtimeMs}`;
      } catch {
        return 'absent';
      }
    })
    .join();
}

/**
 * Polls, because change events are not delivered for a Kubernetes symlink swap or on many mounts. A change
 * counts once it has stood for a whole poll, so that a file is not read half written.
 */
export class FileWatcher {
  private files: readonly string[] = [];
  private reported = '';
  private previous = '';
  private readonly timer = setInterval(() => this.poll(), POLL_MS);

  constructor(private readonly onChange: () => void) {}

  /** Takes the files as they stand now for unchanged. */
  watch(files: readonly string[]): void {
    if (files.join() === this.files.join()) return;
    this.files = files;
    this.reported = this.previous = stampOf(files);
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private poll(): void {
    const stamp = stampOf(this.files);
    if (stamp === this.previous && stamp !== this.reported) {
      this.reported = stamp;
      this.onChange();
    }
    this.previous = stamp;
  }
}
