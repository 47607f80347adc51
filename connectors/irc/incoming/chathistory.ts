// IRCv3's draft/chathistory: history on request, a page at a time.
import type { Line } from 'irc-framework';
import { GatewayError } from '../../../shared/errors.js';
import type { Inquiries, Urgency } from '../session/inquiries.js';
import type { ServerRules } from '../session/server-rules.js';

export interface Asker {
  rules: ServerRules;
  inquiries: Inquiries;
  urgency: Urgency;
}

interface Wanted {
  count: number;
  /** A server fills its pages with joins, parts and notices too. */
  counts: (line: Line) => boolean;
  after?: number;
  before?: string;
}

const MOST_LINES = 4000;
/** Servers drop a client for whom too much is queued. */
const LARGEST_PAGE = 200;
/** The end of a search for targets, beyond any error of our clock. */
const CLOCK_ALLOWANCE_MS = 3_600_000;

/** Reads from the newest line, or from before a message, until it has `count` that count. Oldest first. */
export async function readBackwards(
  asker: Asker,
  target: string,
  { count, counts, after, before }: Wanted,
): Promise<{ lines: Line[]; gaveUp: boolean }> {
  if (before !== undefined && !/^[^\s:]\S*$/.test(before))
    throw new GatewayError('invalid_request', '"before" is not a message id.');
  const bound = after === undefined ? '*' : timestamp(after);
  let selection = before === undefined ? `LATEST ${target} ${bound}` : `BEFORE ${target} msgid=${before}`;
  let lines: Line[] = [];
  let counted = 0;
  for (let size = Math.min(count, pageSize(asker)); lines.length < MOST_LINES; size = pageSize(asker)) {
    const page = await ask(asker, target, `${selection} ${size}`);
    const known = new Set(lines.slice(0, size).map(identify));
    const fresh = page.filter((line) => !known.has(identify(line)) && !(timeOf(line) <= (after ?? -1)));
    lines = [...fresh, ...lines];
    counted += fresh.filter(counts).length;
    const [oldest] = page;
    const isDone = page.length < size || fresh.length === 0 || counted >= count;
    if (!oldest || isDone || timeOf(oldest) <= (after ?? -1)) return { lines, gaveUp: false };
    const { msgid } = oldest.tags;
    // Several lines may share a time, so a page that is bounded by one overlaps the last.
    const reference = msgid && asker.rules.historyTakesIds ? `msgid=${msgid}` : timestamp(timeOf(oldest) + 1);
    selection = `BEFORE ${target} ${reference}`;
  }
  return { lines, gaveUp: true };
}

/** The channels and nicks with chat after a time, and whether those are all. */
export async function readTargets(
  asker: Asker,
  after: number,
): Promise<{ names: string[]; areAll: boolean }> {
  const size = pageSize(asker);
  const span = `${timestamp(after)} ${timestamp(Date.now() + CLOCK_ALLOWANCE_MS)}`;
  const lines = await ask(asker, '', `TARGETS ${span} ${size}`);
  return { names: lines.flatMap(({ params }) => params[1] ?? []), areAll: lines.length < size };
}

export function timeOf({ tags }: Line): number {
  return Date.parse(tags.time ?? '');
}

function ask({ inquiries, urgency }: Asker, target: string, rest: string): Promise<Line[]> {
  const read = (lines: Line[]): Line[] =>
    lines.filter(({ tags }) => tags['draft/chathistory-context'] === undefined);
  return inquiries.ask({ line: `CHATHISTORY ${rest}`, verb: 'CHATHISTORY', target, read }, urgency);
}

function pageSize({ rules }: Asker): number {
  return Math.min(rules.historyPage, LARGEST_PAGE);
}

function identify({ tags, prefix, params }: Line): string {
  return tags.msgid ?? [tags.time, prefix, ...params].join(' ');
}

function timestamp(time: number): string {
  return `timestamp=${new Date(time).toISOString()}`;
}
