import { check } from '../refusal.js';
import { isTrue, joinedChannel, limitOf, PAGED } from './access.js';

const SCOPES = {
  channel: 'channels:history',
  group: 'groups:history',
  im: 'im:history',
  mpim: 'mpim:history',
};
const RANGE = [...PAGED, 'oldest', 'latest', 'inclusive'];

/** As history has it: with no `channel`, and with a summary of any replies. */
function stored(channel, { message }) {
  const replies = channel.threads.get(message.ts)?.filter((ts) => channel.messages.has(ts)) ?? [];
  if (replies.length === 0) return message;
  return { ...message, thread_ts: message.ts, reply_count: replies.length, latest_reply: replies.at(-1) };
}

function inRange({ oldest = '0', latest = 'Infinity', inclusive }) {
  check(Number(oldest) >= 0, 'invalid_ts_oldest');
  check(Number(latest) >= 0, 'invalid_ts_latest');
  return ({ message }) => {
    const [from, at, to] = [oldest, message.ts, latest].map(Number);
    return isTrue(inclusive) ? from <= at && at <= to : from < at && at < to;
  };
}

/** A cursor names the next message, so chat that comes between two pages shifts nothing. */
function pageOf(call, channel, entries, most) {
  const { cursor } = call.args;
  const start = cursor ? entries.findIndex(({ message }) => `next_ts:${message.ts}` === cursor) : 0;
  check(start >= 0, 'invalid_cursor');
  const end = start + Math.min(limitOf(call, most), call.fake.historyPageSize);
  const next = entries[end]?.message.ts;
  return {
    messages: entries.slice(start, end).map((entry) => stored(channel, entry)),
    has_more: next !== undefined,
    ...(next && { response_metadata: { next_cursor: `next_ts:${next}` } }),
  };
}

/** Newest first, without the replies that stayed in their threads. */
function history(call) {
  const channel = joinedChannel(call, SCOPES);
  const entries = [...channel.messages.values()]
    .filter(({ message }) => !message.thread_ts || message.subtype === 'thread_broadcast')
    .filter(inRange(call.args));
  return pageOf(call, channel, entries.reverse(), 999);
}

/** Oldest first. Each page begins with the message that `ts` names, whatever the range. */
function replies(call) {
  const channel = joinedChannel(call, SCOPES);
  const first = channel.messages.get(call.args.ts);
  check(first, 'thread_not_found');
  const entries = (channel.threads.get(call.args.ts) ?? []).flatMap((ts) => channel.messages.get(ts) ?? []);
  const answer = pageOf(call, channel, entries.filter(inRange(call.args)), 1000);
  return { ...answer, messages: [stored(channel, first), ...answer.messages] };
}

export const HISTORY = {
  'conversations.history': { perMinute: 50, required: ['channel'], optional: RANGE, run: history },
  'conversations.replies': { perMinute: 50, required: ['channel', 'ts'], optional: RANGE, run: replies },
};
