import type { Line } from 'irc-framework';
import type { Room } from '../members/member-list.js';

const HISTORY_BATCH = /(?:chathistory|playback)$/;
const MOST_OPEN_BATCHES = 100;
/** A replay follows our JOIN at once. Later, an old time is only a slow link or a wrong clock. */
const REPLAY_WINDOW_MS = 10_000;
const OUR_CLOCK_ERROR_MS = 60_000;

/** Tells replayed lines from live ones, so that an old command is never run again. */
export class History {
  private readonly batches = new Set<string>();

  onBatch(line: Line): void {
    const [reference = '', type = ''] = line.params;
    const id = reference.slice(1);
    if (reference.startsWith('-')) this.batches.delete(id);
    else if (HISTORY_BATCH.test(type) || this.isInBatch(line)) this.batches.add(id);
    if (this.batches.size > MOST_OPEN_BATCHES) this.batches.delete([...this.batches][0] ?? '');
  }

  isInBatch({ tags }: Line): boolean {
    return tags.batch !== undefined && this.batches.has(tags.batch);
  }

  /** A guess, for servers without batches: a live line from a linked server whose clock lags looks the same. */
  predatesJoin({ tags }: Line, { joinedAt, joinedAtLocally }: Room): boolean {
    if (tags.time === undefined || Date.now() - joinedAtLocally > REPLAY_WINDOW_MS) return false;
    return Date.parse(tags.time) < (joinedAt ?? joinedAtLocally - OUR_CLOCK_ERROR_MS);
  }
}
