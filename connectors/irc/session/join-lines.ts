import { setImmediate } from 'node:timers/promises';
import { LINE_BYTES } from '../outgoing/render.js';
import type { Commands } from './commands.js';
import type { Memory } from './memory.js';
import type { ServerRules } from './server-rules.js';

interface Join {
  name: string;
  key: string | undefined;
  settle(outcome: Promise<unknown> | undefined): void;
}

/** Ten channels, each with 50 lines of history, fill half of the smallest usual send queue. */
export const MOST_PER_LINE = 10;
/** The last channel's members and history follow its JOIN. */
const TRAILING_MS = 1000;
const CAUTION_MS = 3_600_000;

/** Servers charge for a JOIN by the line, so this puts many channels on each, and writes one line at a time. */
export class JoinLines {
  private readonly waiting: Join[] = [];
  private isWriting = false;
  private latest = { size: 0, repliesUntil: 0 };

  constructor(
    private readonly rules: ServerRules,
    private readonly commands: Commands,
    private readonly memory: Memory,
  ) {}

  /** Resolves when the server has dealt with it, and rejects if it refused. */
  join(name: string, key: string | undefined): Promise<unknown> {
    const outcome = new Promise((settle) => this.waiting.push({ name, key, settle }));
    if (!this.isWriting) void this.writeAll();
    return outcome;
  }

  /**
   * The members and history of all the channels of a line come at once, and may be more than a server will queue.
   * It then closes the link without a word, as there is no room for one. Returns whether that may be what happened.
   */
  onDropped(): boolean {
    const { size, repliesUntil } = this.latest;
    if (performance.now() >= repliesUntil) return false;
    if (size > 1) this.memory.smallerJoins = { size: Math.ceil(size / 3), until: Date.now() + CAUTION_MS };
    return true;
  }

  private async writeAll(): Promise<void> {
    this.isWriting = true;
    await setImmediate();
    while (this.waiting.length > 0) {
      const joins = this.takeLineful();
      const names = joins.map(({ name }) => name);
      const outcomes = this.commands.runForEach(lineFor(joins), 'JOIN', names);
      joins.forEach((join, index) => join.settle(outcomes[index]));
      this.latest = { size: joins.length, repliesUntil: Infinity };
      await Promise.allSettled(outcomes);
      this.latest.repliesUntil = performance.now() + TRAILING_MS;
    }
    this.isWriting = false;
  }

  private takeLineful(): Join[] {
    const { smallerJoins } = this.memory;
    const most = smallerJoins && Date.now() < smallerJoins.until ? smallerJoins.size : MOST_PER_LINE;
    let count = Math.min(this.waiting.length, this.rules.joinTargets, most);
    while (count > 1 && Buffer.byteLength(`${lineFor(this.waiting.slice(0, count))}\r\n`) > LINE_BYTES)
      count--;
    // Keys go by position, so the channels that have one come first.
    return this.waiting.splice(0, count).sort((a, b) => Number(!a.key) - Number(!b.key));
  }
}

function lineFor(joins: Join[]): string {
  const keys = joins.flatMap(({ key }) => (key ? [key] : [])).join(',');
  return `JOIN ${joins.map(({ name }) => name).join(',')}${keys && ` ${keys}`}`;
}
