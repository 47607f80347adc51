import type { ConversationsOpenResponse, UsersInfoResponse, UsersListResponse } from '@slack/web-api';
import { LRUCache } from 'lru-cache';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import { FreshRequests } from '../../../shared/fresh-requests.js';
import type { Api } from '../session/api.js';
import { CACHE, sharedLookUp } from '../session/caching.js';
import { bareName, isUserId } from '../ids.js';
import { ListScan } from '../session/list-scan.js';
import { type Person, type SlackUser, toPerson } from './person.js';

/** The workspace's people. Nothing is loaded ahead: the cache fills as they speak or are asked about. */
export class Users {
  /** Fills the cache for one user. */
  readonly lookUp = sharedLookUp((id) => this.request(id));
  private readonly people = new LRUCache<string, Person>(CACHE);
  private readonly idsByHandle = new LRUCache<string, string>(CACHE);
  private readonly directChannels = new LRUCache<string, string>(CACHE);
  private readonly fresh = new FreshRequests<SlackUser>();
  private readonly scan: ListScan<UsersListResponse>;

  constructor(
    private readonly api: Api,
    readonly teamId: string,
  ) {
    this.scan = new ListScan(api, 'users.list', {}, (page) =>
      page.members?.forEach((user) => this.remember(user)),
    );
  }

  cached(id: string): Person | undefined {
    return this.people.get(id);
  }

  cachedId(handle: string): string | undefined {
    const id = this.idsByHandle.get(handle);
    return id && this.people.get(id)?.nick === handle ? id : undefined;
  }

  remember(user: SlackUser): void {
    if (!user.id) return;
    const person = toPerson(user.id, user, this.teamId);
    this.people.set(person.id, person);
    this.idsByHandle.set(person.nick, person.id);
  }

  /** The user as Slack has them after this call began; only the id, if Slack will not say more. */
  fetch(id: string): Promise<SlackUser> {
    return this.fresh.get(id, () => this.request(id));
  }

  /** The id of our private conversation with a user, who is given by handle or id. */
  async directChannel(name: string): Promise<string> {
    const id = isUserId(name) ? name : await this.scan.until(() => this.cachedId(bareName(name)));
    if (!id) throw new GatewayError('not_found', `Nobody in this Slack workspace has the handle "${name}".`);
    const known = this.directChannels.get(id);
    if (known) return known;
    const { channel } = await this.api.call<ConversationsOpenResponse>('conversations.open', { users: id });
    if (!channel?.id) throw new GatewayError('not_found', `Slack opened no conversation with ${name}.`);
    this.directChannels.set(id, channel.id);
    return channel.id;
  }

  private async request(id: string): Promise<SlackUser> {
    let user: SlackUser = { id };
    try {
      user = { ...(await this.api.call<UsersInfoResponse>('users.info', { user: id })).user, id };
    } catch (error) {
      if (!hasCode(error, 'not_found')) throw error;
    }
    this.remember(user);
    return user;
  }
}
