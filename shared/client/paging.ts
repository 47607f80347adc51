import { GatewayError, hasCode } from '../errors.js';
import type { ActionReply, ChannelUser } from '../wire.js';

type FetchPage = (range: {
  offset?: number;
  limit?: number;
}) => Promise<ActionReply<'list-users-in-channel'>>;

const FIRST_PAGE_SIZE = 4000;
const MOST_STEPS_BACK = 20;

/** The whole list, in one reply if that fits the bus, else in pages. */
export async function allUsers(fetchPage: FetchPage): Promise<ChannelUser[]> {
  for (let limit: number | undefined; ;) {
    try {
      return limit === undefined ? (await fetchPage({})).users : await inPages(fetchPage, limit);
    } catch (error) {
      limit = limit === undefined ? FIRST_PAGE_SIZE : Math.floor(limit / 2);
      if (!hasCode(error, 'too_large') || limit < 2) throw error;
    }
  }
}

/**
 * Pages are in order of nick, and people come and go between them, which shifts the rest. Each page therefore
 * overlaps the last. If one starts past what we have, somebody may be in the gap, so we step back.
 */
async function inPages(fetchPage: FetchPage, limit: number): Promise<ChannelUser[]> {
  const overlap = Math.ceil(limit / 20);
  const all: ChannelUser[] = [];
  for (let offset = 0, stepsBack = 0; stepsBack <= MOST_STEPS_BACK;) {
    const { users, count } = await fetchPage({ offset, limit });
    const last = all.at(-1)?.nick ?? '';
    if (offset > 0 && (!users[0] || users[0].nick > last)) {
      stepsBack++;
      offset = Math.max(0, Math.min(offset, count) - (limit - overlap));
      continue;
    }
    all.push(...users.filter(({ nick }) => nick > last));
    if (offset + limit >= count) return all;
    offset += limit - overlap;
  }
  throw new GatewayError('timeout', 'The channel kept changing while its members were paged.');
}
