import type { ConversationsMembersResponse, UsersListResponse } from '@slack/web-api';
import type { Member } from '../../../shared/connector.js';
import { withDeadline } from '../../../shared/deadline.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import { FreshRequests } from '../../../shared/fresh-requests.js';
import type { Api } from '../session/api.js';
import { bareName, isUserId } from '../ids.js';
import { modesOf, type SlackUser, toPerson } from './person.js';
import type { Users } from './member-list.js';

// Slack gives a channel's members as bare ids. Their ranks cost one call each, at 100 a minute, or a page of
// the whole workspace, at 20 a minute.
const ALWAYS_ONE_BY_ONE = 5;
const AT_MOST_ONE_BY_ONE = 50;
const PAGES_WORTH_TRYING = 2;

/** Answers the queries about a channel's members. Membership and modes always come from new requests. */
export class Members {
  private readonly ids = new FreshRequests<Set<string>>();
  private readonly profiles = new FreshRequests<SlackUser[]>();

  constructor(
    private readonly api: Api,
    private readonly users: Users,
    private readonly timeoutMs: number,
  ) {}

  async list(channelId: string): Promise<Member[]> {
    const { teamId } = this.users;
    const profiles = await this.profiles.get(channelId, () =>
      this.inTime(async (signal) => this.fetchProfiles(await this.memberIds(channelId), signal)),
    );
    return profiles.flatMap(({ id, ...user }) =>
      id && !user.deleted
        ? { nick: toPerson(id, user, teamId).nick, ident: id, hostname: id, modes: modesOf(user, teamId) }
        : [],
    );
  }

  async modes(channelId: string, nick: string): Promise<string[] | undefined> {
    const handle = bareName(nick);
    const id = isUserId(nick) ? nick : this.users.cachedId(handle);
    if (id) {
      const [members, user] = await this.inTime(() =>
        Promise.all([this.memberIds(channelId), this.users.fetch(id)]),
      );
      // The cache only suggests whom to ask about: the handle may have passed to someone else since.
      if (id === nick || toPerson(id, user, this.users.teamId).nick === handle) {
        return members.has(id) && !user.deleted ? modesOf(user, this.users.teamId) : undefined;
      }
    }
    return (await this.list(channelId)).find((member) => member.nick === handle)?.modes;
  }

  private memberIds(channel: string): Promise<Set<string>> {
    return this.ids.get(channel, () =>
      this.inTime(async (signal) => {
        const ids = new Set<string>();
        const pages = this.api.pages<ConversationsMembersResponse>(
          'conversations.members',
          { channel },
          signal,
        );
        for await (const page of pages) page.members?.forEach((id) => ids.add(id));
        return ids;
      }),
    );
  }

  private async fetchProfiles(ids: Set<string>, signal: AbortSignal): Promise<SlackUser[]> {
    const found = new Map<string, SlackUser>();
    try {
      if (ids.size > ALWAYS_ONE_BY_ONE) await this.readWorkspace(ids, found, signal);
    } catch (error) {
      if (!hasCode(error, 'rate_limited') || ids.size - found.size > AT_MOST_ONE_BY_ONE) throw error;
    }
    // Visitors from other workspaces are in no page of ours, so they too are asked for one by one.
    const missing = [...ids].filter((id) => !found.has(id));
    for (let start = 0; start < missing.length && !signal.aborted; start += AT_MOST_ONE_BY_ONE) {
      const batch = missing.slice(start, start + AT_MOST_ONE_BY_ONE);
      await Promise.all(batch.map(async (id) => found.set(id, await this.users.fetch(id))));
    }
    if (found.size < ids.size) throw tooSlow();
    return [...ids].flatMap((id) => found.get(id) ?? []);
  }

  private async readWorkspace(
    ids: Set<string>,
    found: Map<string, SlackUser>,
    signal: AbortSignal,
  ): Promise<void> {
    let pagesRead = 0;
    for await (const page of this.api.pages<UsersListResponse>('users.list', {}, signal)) {
      for (const user of page.members ?? []) {
        this.users.remember(user);
        if (user.id && ids.has(user.id)) found.set(user.id, user);
      }
      const fewEnough = ++pagesRead < PAGES_WORTH_TRYING ? ALWAYS_ONE_BY_ONE : AT_MOST_ONE_BY_ONE;
      if (ids.size - found.size <= fewEnough) return;
    }
  }

  /** A shared request must end, or it would hold up every later query about its channel. */
  private inTime<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const late = new AbortController();
    return withDeadline(work(late.signal), this.timeoutMs, () => {
      late.abort();
      return tooSlow();
    });
  }
}

function tooSlow(): GatewayError {
  return new GatewayError('timeout', "Slack did not give the channel's members in time.");
}
