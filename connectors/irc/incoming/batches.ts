import type { Line } from 'irc-framework';
import type { Inquiries } from '../session/inquiries.js';
import { MOST_REPLAYED, type Replays } from './replays.js';

interface Batch {
  /** Absent for a batch within another, whose lines go to the outer one. */
  target?: string;
  lines: Line[];
}

const HISTORY_BATCH = /(?:chathistory|playback|chathistory-targets)$/;
const MOST_OPEN_BATCHES = 100;

/** Keeps the lines of a history batch from live chat, so that an old command is never run again. */
export class Batches {
  private readonly open = new Map<string, Batch>();

  constructor(
    private readonly inquiries: Inquiries,
    private readonly replays: Replays,
  ) {}

  /** Returns whether the line was history, or opened or closed a batch. */
  take(line: Line): boolean {
    const outer = line.tags.batch === undefined ? undefined : this.open.get(line.tags.batch);
    if (line.command === 'BATCH') this.onBatch(line.params, outer);
    else if (!outer) return false;
    else if (outer.lines.push(line) > 2 * MOST_REPLAYED) outer.lines.splice(0, MOST_REPLAYED);
    return true;
  }

  private onBatch([reference = '', type = '', target = '']: string[], outer: Batch | undefined): void {
    const id = reference.slice(1);
    if (reference.startsWith('-')) {
      const { target, lines = [] } = this.open.get(id) ?? {};
      this.open.delete(id);
      if (target !== undefined && !this.inquiries.onEnd('CHATHISTORY', target, lines))
        this.replays.onBatch(target, lines);
    } else if (outer) this.open.set(id, { lines: outer.lines });
    else if (HISTORY_BATCH.test(type)) this.open.set(id, { target, lines: [] });
    if (this.open.size > MOST_OPEN_BATCHES) this.open.delete([...this.open.keys()][0] ?? '');
  }
}
