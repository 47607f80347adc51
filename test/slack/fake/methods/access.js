// What a call may see, and how a long answer is paged.
import { check } from '../refusal.js';
import { BOT } from '../workspace.js';

export const PAGED = ['cursor', 'limit'];

export const isTrue = (flag) => flag === 'true' || flag === '1';

/** `scopes` names the one that each kind of channel needs. */
export function visibleChannel({ workspace, args, need }, scopes) {
  const channel = workspace.channels.get(args.channel ?? args.channel_id);
  check(channel && (channel.kind === 'channel' || channel.members.has(BOT.id)), 'channel_not_found');
  if (scopes) need(scopes[channel.kind]);
  return channel;
}

export function joinedChannel(call, scopes) {
  const channel = visibleChannel(call, scopes);
  check(channel.members.has(BOT.id), 'not_in_channel');
  return channel;
}

export function limitOf({ args }, most) {
  const limit = Number(args.limit ?? 100);
  check(limit >= 1 && limit <= most, 'invalid_limit');
  return limit;
}

/** The first page is short, as Slack's may be. */
export function page(call, key, items, most = 1000) {
  const { cursor } = call.args;
  const limit = limitOf(call, most);
  check(!cursor || /^at:\d+$/.test(cursor), 'invalid_cursor');
  const start = cursor ? Number(cursor.slice(3)) : 0;
  const end = start + (start === 0 ? Math.min(limit, 100) : limit);
  return {
    [key]: items.slice(start, end),
    response_metadata: { next_cursor: end < items.length ? `at:${end}` : '' },
  };
}
