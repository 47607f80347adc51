import type { Line } from './lines.js';

const MOST_LINES = 500;

/** A channel, a thread or a private chat, with what this page has seen of it. */
export class Channel {
  lines: Line[] = [];
  name: string;
  isDirect = false;
  /** Whether `list-channels` has it. The others are known only because something happened in them. */
  isJoined = false;
  unread = 0;
  draft = '';
  /** Counts the events after which the member list may be out of date. */
  memberChanges = 0;
  hasAskedForHistory = false;

  constructor(readonly id: string) {
    this.name = id;
  }

  add(line: Line): void {
    if (line.messageId && this.lines.some(({ messageId }) => messageId === line.messageId)) return;
    this.lines.push(line);
    if (this.lines.length > MOST_LINES) this.lines.shift();
  }

  /** Nothing if several sends share the trace, as a module's answers to one command do. */
  textSentWith(trace: string): string | undefined {
    const sent = this.lines.filter((line) => line.trace === trace);
    return sent.length === 1 ? sent[0]?.text : undefined;
  }

  /** History overlaps with what was heard live, so only what is older than that is taken. */
  addHistory(history: Line[]): void {
    const known = new Set(this.lines.flatMap(({ messageId }) => messageId ?? []));
    const start = this.lines[0]?.time.getTime() ?? Infinity;
    const older = history.filter(
      ({ time, messageId = '' }) => time.getTime() < start && !known.has(messageId),
    );
    this.lines = [...older, ...this.lines].slice(-MOST_LINES);
  }
}
