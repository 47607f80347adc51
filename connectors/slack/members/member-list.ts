import type {
  ConversationsInfoResponse,
  ConversationsMembersResponse,
  UsersConversationsResponse,
} from '@slack/web-api';
import { LRUCache } from 'lru-cache';
import { withDeadline } from '../../../shared/deadline.js';
import { hasCode } from '../../../shared/errors.js';
import { FreshRequests } from '../../../shared/fresh-requests.js';
import { type Api, pageSize } from '../session/api.js';
import { SHARED_KINDS } from '../session/channels.js';
import { tooSlow } from '../session/failures.js';

const MEMBERS = 'conversations.members';
/** Lists leave the rest of that method's limit to admin checks. */
const LIST_SHARE = 0.7;
/** The pages of a larger channel cannot be read within a query's time, so its ids are kept. */
const ALWAYS_READ = 5000;
const MOST_KEPT_IDS = 200_000;
/** A join and a leave that were both missed leave the count as it was. */
const KEPT_MS = 600_000;
const CONFIRMED_MS = 60_000;

interface Kept {
  ids: Set<string>;
  /** Slack's count less ours, since it need not count bots and deactivated people as its list does. */
  surplus: number;
  readAt: number;
}

/** Who is in a channel, by id. */
export class MemberIds {
  private readonly lists = new FreshRequests<Set<string>>();
  private readonly firstPages = new FreshRequests<ConversationsMembersResponse>();
  private readonly channelsOf = new FreshRequests<Set<string>>();
  private readonly longChannels = new LRUCache<string, true>({ max: 1000 });
  /** Keyed by channel and user. */
  private readonly confirmed = new LRUCache<string, true>({ max: 1000, ttl: CONFIRMED_MS });
  private readonly kept = new LRUCache<string, Kept>({
    maxSize: MOST_KEPT_IDS,
    sizeCalculation: ({ ids }) => ids.size,
  });

  constructor(
    private readonly api: Api,
    private readonly timeoutMs: number,
  ) {}

  /** Everyone, as a request that began after this call shows them. */
  async all(channel: string): Promise<Set<string>> {
    const kept = this.kept.get(channel);
    if (!kept || (await this.count(channel)) !== kept.ids.size + kept.surplus) return this.read(channel);
    if (performance.now() - kept.readAt > KEPT_MS) {
      kept.readAt = performance.now();
      // If this fails, the count still vouches for what is kept.
      this.read(channel).catch(() => undefined);
    }
    return kept.ids;
  }

  /** Asks about one person, at a cost that does not grow with the channel. `share` is of the scarcer limit. */
  async has(channel: string, userId: string, share: number): Promise<boolean> {
    const key = `${channel} ${userId}`;
    try {
      const isIn =
        (await this.onFirstPage(channel, userId)) ?? (await this.joinedBy(userId, share)).has(channel);
      if (isIn) this.confirmed.set(key, true);
      else this.confirmed.delete(key);
      return isIn;
    } catch (error) {
      // Slack said so within this minute, and has told of no leaving since.
      if (hasCode(error, 'rate_limited') && this.confirmed.has(key)) return true;
      throw error;
    }
  }

  follow(channel: string, userId: string, isIn: boolean): void {
    this.kept.peek(channel)?.ids[isIn ? 'add' : 'delete'](userId);
    if (!isIn) this.confirmed.delete(`${channel} ${userId}`);
  }

  /** `undefined` where the first page cannot tell. */
  private async onFirstPage(channel: string, userId: string): Promise<boolean | undefined> {
    if (this.longChannels.has(channel) || this.api.limits.heldMs(MEMBERS) > 0) return undefined;
    const page = await this.firstPages.get(channel, () =>
      this.inTime(this.api.call(MEMBERS, { channel, limit: pageSize(MEMBERS) })),
    );
    const hasMore = Boolean(page.response_metadata?.next_cursor);
    if (hasMore) this.longChannels.set(channel, true);
    if (page.members?.includes(userId)) return true;
    return hasMore ? undefined : false;
  }

  private async joinedBy(user: string, share: number): Promise<Set<string>> {
    this.api.assertRoom('users.conversations', share);
    const read = async (): Promise<Set<string>> => {
      const ids = new Set<string>();
      const args = { user, types: `${SHARED_KINDS},im` };
      for await (const page of this.api.pages<UsersConversationsResponse>('users.conversations', args)) {
        for (const { id } of page.channels ?? []) if (id) ids.add(id);
      }
      return ids;
    };
    return this.channelsOf.get(user, () => this.inTime(read()));
  }

  /** It goes on after the query that began it has timed out, so that a long channel gets kept. */
  private read(channel: string): Promise<Set<string>> {
    return this.lists.get(channel, async () => {
      const ids = new Set<string>();
      const pages = this.api.pages<ConversationsMembersResponse>(MEMBERS, { channel }, { share: LIST_SHARE });
      for await (const page of pages) for (const id of page.members ?? []) ids.add(id);
      const count = ids.size > ALWAYS_READ ? await this.count(channel) : undefined;
      if (count === undefined) this.kept.delete(channel);
      else this.kept.set(channel, { ids, surplus: count - ids.size, readAt: performance.now() });
      return ids;
    });
  }

  private async count(channel: string): Promise<number | undefined> {
    const args = { channel, include_num_members: true };
    return (await this.api.call<ConversationsInfoResponse>('conversations.info', args)).channel?.num_members;
  }

  /** A shared request must end, or it would hold up every later query that would share the next. */
  private inTime<Result>(request: Promise<Result>): Promise<Result> {
    return withDeadline(request, this.timeoutMs, tooSlow);
  }
}
