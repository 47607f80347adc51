import type { History } from '../../../shared/connector-history.js';
import type { IncomingMessage } from '../../../shared/connector.js';
import type { Lost } from '../handover.js';
import { Keys } from './repeats.js';

/** The most that one channel catches up at a time. */
export const MOST_MESSAGES = 1000;

/** A message, with its key and its time in milliseconds. */
export interface Said {
  message: IncomingMessage;
  key: string | undefined;
  time: number;
  isLate: boolean;
}

interface Bounds {
  /** Where the gap began. What is older was dealt with, or was said before the first connect. */
  from: number;
  /** What is older than this is left. */
  oldest: number;
  /** The time of the channel's last published message. What is older can no longer come in order. */
  last: number;
  now: number;
  isSeen(key: string | undefined): boolean;
}

interface Merged {
  publish: Said[];
  /** These lie in one of the gaps, and must not be published later either. */
  left: Said[];
  gaps: Omit<Lost, 'channel'>[];
}

/** Decides what becomes of one channel's history, and of the live chat that waited for it. */
export function merge(history: History, waiting: readonly Said[], bounds: Bounds): Merged {
  const keys = new Keys();
  const read = history.messages.flatMap((message) => {
    const time = Date.parse(message.time ?? '');
    return Number.isNaN(time) ? [] : { message, key: keys.next(message), time, isLate: true };
  });
  const live = new Map(waiting.map((said) => [said.key, said]));
  const lastSeen = read.findLastIndex(({ key }) => bounds.isSeen(key));
  const taken = new Set<string | undefined>();
  const fresh: Said[] = [];
  const left: Record<'too_old' | 'too_many' | 'failed', Said[]> = { too_old: [], too_many: [], failed: [] };
  for (const [index, said] of read.entries()) {
    if (bounds.isSeen(said.key) || taken.has(said.key)) continue;
    const heard = live.get(said.key);
    if (heard) fresh.push(heard);
    else if (latestOf(said.time) < bounds.from) continue;
    else if (index < lastSeen || latestOf(said.time) < bounds.last) {
      if (said.time > bounds.from) left.failed.push(said);
    } else if (said.time < bounds.oldest) left.too_old.push(said);
    else fresh.push(said);
    taken.add(said.key);
  }
  const unheard = fresh.filter(({ key }) => !live.has(key));
  left.too_many = unheard.slice(0, Math.max(unheard.length - MOST_MESSAGES, 0));
  const excess = new Set(left.too_many);

  const gaps: Merged['gaps'] = [];
  const missingUntil = read[0] && !history.missingAnywhere ? latestOf(read[0].time) : bounds.now;
  if (history.missing && missingUntil >= bounds.from)
    gaps.push({ from: bounds.from, to: missingUntil, reason: history.missing });
  for (const reason of ['failed', 'too_old', 'too_many'] as const) {
    const times = left[reason].map(({ time }) => time);
    if (times.length > 0) gaps.push({ from: Math.min(...times), to: latestOf(Math.max(...times)), reason });
  }
  const onlyLive = waiting.filter(({ key }) => !taken.has(key));
  const kept = fresh.filter((said) => !excess.has(said));
  return { publish: interleave(kept, onlyLive), left: Object.values(left).flat(), gaps };
}

/** Some servers give history in whole seconds. */
export function latestOf(time: number): number {
  return time % 1000 === 0 ? time + 999 : time;
}

/** By time, keeping the order of each. History lacks a live message that has since been deleted, for one. */
function interleave(read: Said[], live: Said[]): Said[] {
  const all: Said[] = [];
  let next = 0;
  for (const said of read) {
    for (let first = live[next]; first && first.time < said.time; first = live[++next]) all.push(first);
    all.push(said);
  }
  return all.concat(live.slice(next));
}
