// A replay does not say what it lacks. This works it out, and errs on the side of reporting a gap.
import type { Line } from 'irc-framework';
import type { History } from '../../../shared/connector-history.js';
import type { Room } from '../members/member-list.js';
import { timeOf } from './chathistory.js';

/** How far the host has come in a channel. */
export interface Reached {
  time: string;
  messageId?: string;
}

export interface Found {
  lines: Line[];
  missing?: History['missing'];
}

const SECONDS_IN: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, y: 31_557_600 };

/** The lines from the host's place on, and whether the replay reaches back to it. */
export function linesAfter(all: Line[], { time, messageId }: Reached): Found & { reachesBack: boolean } {
  const place = Date.parse(time);
  const last = messageId === undefined ? -1 : all.findLastIndex(({ tags }) => tags.msgid === messageId);
  if (last >= 0) return { lines: all.slice(last + 1), reachesBack: true };
  // InspIRCd replays whole seconds, so a line of that second may lie on either side. Only ids show the repeats.
  const second = place - (place % 1000);
  const lines = all.filter((line) => timeOf(line) >= place || (timeOf(line) === second && line.tags.msgid));
  const unplaced = all.filter((line) => timeOf(line) === second && second < place && !line.tags.msgid);
  const [first] = all;
  const reachesBack =
    lines.length < all.length || (first !== undefined && !first.tags.msgid && timeOf(first) === place);
  // One of them is the last that the host has.
  return { lines, reachesBack, missing: unplaced.length > 1 ? 'no_history' : undefined };
}

/** Why a replay of `count` lines that does not reach back may lack some, by a mode such as `+H 50:1h`. */
export function whyMissing(
  { settings, createdAt = Infinity, joinedAt }: Room,
  count: number,
  reached: Reached,
): History['missing'] {
  const time = Date.parse(reached.time);
  const [most, duration = ''] = settings.get('H')?.split(':') ?? [];
  if (most === undefined || createdAt > time) return 'no_history';
  if (count >= Number(most)) return 'too_many';
  let seconds = 0;
  for (const [, amount, unit = ''] of duration.matchAll(/(\d+)([a-z]?)/g))
    seconds += Number(amount) * (SECONDS_IN[unit] ?? 1);
  if (seconds > 0 && (joinedAt ?? Date.now()) - seconds * 1000 > time) return 'too_old';
  // It should have had that message. So the mode is newer than the gap, or the server replays nothing to bots.
  return reached.messageId === undefined ? undefined : 'no_history';
}
