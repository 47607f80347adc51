import { GatewayError } from '../errors.js';
import type { ActionReply, ChannelUser } from '../wire.js';

type FetchPage = (range: {
  offset?: number;
  limit?: number;
}) => Promise<ActionReply<'list-users-in-channel'>>;

const FIRST_PAGE_SIZE = 4000;
const MOST_RESTARTS = 5;

/** The whole list, in one reply if that fits the bus, else in pages. */
export async function allUsers(fetchPage: FetchPage): Promise<ChannelUser[]> {
  let limit: number | undefined;
  for (let restarts = 0; restarts <= MOST_RESTARTS;) {
    try {
      const users = limit === undefined ? (await fetchPage({})).users : await inPages(fetchPage, limit);
      if (users) return users;
      restarts++;
    } catch (error) {
      limit = limit === undefined ? FIRST_PAGE_SIZE : Math.floor(limit / 2);
      if (!(error instanceof GatewayError) || error.code !== 'too_large' || limit < 2) throw error;
    }
  }
  throw new GatewayError('timeout', 'The channel kept changing while its members were paged.');
}

/**
 * People come and go between pages, which shifts the rest. Each page therefore overlaps the last, and the list is
 * given up if the two do not meet: somebody may have slipped between them.
 */
async function inPages(fetchPage: FetchPage, limit: number): Promise<ChannelUser[] | undefined> {
  const overlap = Math.ceil(limit / 20);
  const all: ChannelUser[] = [];
  for (let offset = 0; ; offset += limit - overlap) {
    const { users, count } = await fetchPage({ offset, limit });
    const last = all.at(-1)?.nick;
    const known = users.findIndex(({ nick }) => nick === last);
    if (last !== undefined && known < 0) return undefined;
    all.push(...users.slice(known + 1));
    if (offset + limit >= count) return all;
  }
}
