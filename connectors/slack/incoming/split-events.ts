import type { ConnectorContext, IncomingEvent, IncomingMessage } from '../../../shared/connector.js';

/** Slack may have been splitting events for a moment before it told us, and its clock is not ours. */
const MARGIN_MS = 10_000;
/** A little under the history reads that catching up may make. */
const TURNS_PER_MINUTE = 43;
const RECOUNTS_PER_MINUTE = 6;
/** A replica in doubt leaves within five minutes. A socket that stays longer is another gateway's. */
const LONGEST_MINUTES = 6;
const LONGEST_WAIT_MINUTES = 0.5;

interface Means {
  minuteMs: number;
  isBeingRead(channel: string): boolean;
  /** Has Slack say again how many sockets the app has. */
  recount(): void;
}

interface Split {
  since: string;
  /** For a channel that has had a turn, the time up to which its history was asked for. */
  readUntil: Map<string, string>;
  timers: NodeJS.Timeout[];
}

interface Line {
  waitingSince: number;
  latest: string;
  deliveries: (() => void)[];
}

/**
 * Slack gives each event to any of the app's sockets, even one whose link has died or whose replica is frozen.
 * What goes there comes minutes late, or never. While there is such a socket, each channel's chat waits for a
 * turn, and the host then fills it in from history.
 */
export class SplitEvents {
  /** Longest waiting first. */
  private readonly lines = new Map<string, Line>();
  private split: Split | undefined;

  constructor(
    private readonly context: ConnectorContext,
    private readonly means: Means,
  ) {}

  begin(): void {
    if (this.split || !this.context.catchUp) return;
    const { minuteMs } = this.means;
    let recounts = 0;
    const recount = (): void =>
      ++recounts < LONGEST_MINUTES * RECOUNTS_PER_MINUTE ? this.means.recount() : this.end();
    const split: Split = {
      since: new Date(Date.now() - MARGIN_MS).toISOString(),
      readUntil: new Map(),
      timers: [
        setInterval(() => this.giveTurn(split), minuteMs / TURNS_PER_MINUTE),
        setInterval(recount, minuteMs / RECOUNTS_PER_MINUTE),
      ],
    };
    this.split = split;
  }

  end(): void {
    const { split } = this;
    if (!split) return;
    this.split = undefined;
    split.timers.forEach(clearInterval);
    // Some channels' chat may all have gone to the other socket.
    this.context.missed?.(split.since);
    for (const [channel, line] of this.lines) this.release(channel, line);
  }

  message(message: IncomingMessage): void {
    // A slash command or a click is in no history.
    if (!this.split || message.interaction) {
      this.context.message(message);
      return;
    }
    const { channel, time = '' } = message;
    const line = this.lines.get(channel) ?? { waitingSince: performance.now(), latest: '', deliveries: [] };
    if (time > line.latest) line.latest = time;
    line.deliveries.push(() => this.context.message(message));
    this.lines.set(channel, line);
  }

  /** An edit or a reaction must not pass its message. */
  event(event: IncomingEvent): void {
    const line = this.lines.get(event.channel);
    if (line) line.deliveries.push(() => this.context.event(event));
    else this.context.event(event);
  }

  private giveTurn({ since, readUntil }: Split): void {
    const overdue = performance.now() - LONGEST_WAIT_MINUTES * this.means.minuteMs;
    let isTaken = false;
    for (const [channel, line] of this.lines) {
      // Telling the host again would make it begin the read again.
      if (line.waitingSince > overdue && (isTaken || this.means.isBeingRead(channel))) continue;
      isTaken = true;
      const from = readUntil.get(channel) ?? since;
      this.context.missed?.(from, channel);
      if (line.latest > from) readUntil.set(channel, line.latest);
      this.release(channel, line);
    }
  }

  private release(channel: string, { deliveries }: Line): void {
    this.lines.delete(channel);
    for (const deliver of deliveries) deliver();
  }
}
