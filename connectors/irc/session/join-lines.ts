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

/** Servers charge for a JOIN by the line, so this puts many channels on each, and writes one line at a time. */
export class JoinLines {
  private readonly waiting: Join[] = [];
  private isWriting = false;
  private underWay = 0;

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

  /** The members and history of all the channels of a line come at once, and may be more than a server will queue. */
  onSendQueueExceeded(): void {
    this.memory.joinsPerLine = Math.ceil((this.underWay || this.memory.joinsPerLine) / 4);
  }

  private async writeAll(): Promise<void> {
    this.isWriting = true;
    await setImmediate();
    while (this.waiting.length > 0) {
      const joins = this.takeLineful();
      const names = joins.map(({ name }) => name);
      const outcomes = this.commands.runForEach(lineFor(joins), 'JOIN', names);
      joins.forEach((join, index) => join.settle(outcomes[index]));
      this.underWay = joins.length;
      await Promise.allSettled(outcomes);
      this.underWay = 0;
    }
    this.isWriting = false;
  }

  private takeLineful(): Join[] {
    let count = Math.min(this.waiting.length, this.rules.joinTargets, this.memory.joinsPerLine);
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
