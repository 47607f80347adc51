import type { ConversationsOpenResponse, UsersInfoResponse, UsersListResponse } from '@slack/web-api';
import { LRUCache } from 'lru-cache';
import { withDeadline } from '../../../shared/deadline.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import { FreshRequests } from '../../../shared/fresh-requests.js';
import { bareName, isUserId } from '../ids.js';
import type { Api } from '../session/api.js';
import { CACHE, sharedLookUp } from '../session/caching.js';
import { tooSlow } from '../session/failures.js';
import { ListScan } from '../session/list-scan.js';
import type { People } from './people.js';
import { type Person, type SlackUser, toPerson } from './person.js';

/** How much of the 100 look-ups a minute may be used up when each kind of work stops. Admin checks never stop. */
export const SHARES = { strangers: 0.4, mentions: 0.7, listedAdmins: 0.7, speakers: 0.9 };

/** In an app without `user_change`, only asking again shows a new handle. */
const TRUSTED_MS = 3_600_000;
/** A handle that is not in a large workspace's list has it read again, but no more often than this. */
const RELOAD_MS = 600_000;
/** A workspace of this many pages can be read again while a query waits. */
const FEW_PAGES = 2;
/** A person costs one call of 100 a minute, and a page of the workspace one of 20. */
export const FEW_PEOPLE = 5;

/** Asks Slack about the workspace's people. Nothing is loaded until they speak or are asked about. */
export class Users {
  /** Learns a speaker's name. */
  readonly lookUp = sharedLookUp((id) => this.requestName(id));
  readonly scan: ListScan<UsersListResponse>;
  private readonly directChannels = new LRUCache<string, string>(CACHE);
  private readonly fresh = new FreshRequests<Person>();
  /** What was known before it may have changed unseen, in the outage. */
  private readonly connectedAt = performance.now();

  constructor(
    private readonly api: Api,
    private readonly people: People,
    private readonly teamId: string,
    private readonly timeoutMs: number,
  ) {
    this.scan = new ListScan(api, { method: 'users.list', args: {} }, people.progress, (page, askedAt) => {
      for (const user of page.members ?? []) if (user.id) this.remember(user.id, user, askedAt);
    });
  }

  get isLoaded(): boolean {
    return this.people.progress.finished !== undefined;
  }

  get isSmall(): boolean {
    return (this.people.progress.finished?.pages ?? Infinity) <= FEW_PAGES;
  }

  /** How many look-ups may be made now, within a share of Slack's limit. */
  room(share: number): number {
    return this.api.limits.room('users.info', share);
  }

  cached(id: string): Person | undefined {
    return this.people.get(id);
  }

  withHandle(handle: string): Person | undefined {
    return this.people.withHandle(handle);
  }

  /** Whether we know of them at all, or could know better and can spare the look-up. */
  needsLookUp(id: string): boolean {
    const person = this.people.get(id);
    return !person || (!this.isRecent(person.knownAt) && this.room(SHARES.mentions) > 0);
  }

  /** Has a loaded workspace read again in the background, if that was long ago or before an outage. */
  refreshIfOld(): void {
    const { finished } = this.people.progress;
    if (finished && !this.isRecent(finished.at)) this.scan.finishInBackground();
  }

  follow(id: string, user: SlackUser): void {
    this.people.remember({ ...toPerson(id, user, this.teamId, performance.now()), isFromEvent: true });
  }

  /** The person as Slack has them after this call began; only the id, if Slack will not say more. */
  fetch(id: string): Promise<Person> {
    return this.fresh.get(id, () => withDeadline(this.request(id), this.timeoutMs, tooSlow));
  }

  /** As `fetch`, by id or handle. The cache only suggests whom to ask about: a handle can pass to someone else. */
  async fetchNamed(name: string): Promise<Person | undefined> {
    if (isUserId(name)) return this.fetch(name);
    const handle = bareName(name);
    for (let tries = 0; tries < 2; tries++) {
      const suggested = await this.search(handle);
      if (!suggested) break;
      const person = await this.fetch(suggested.id);
      if (person.nick === handle) return person;
    }
    return undefined;
  }

  /** The id of a person who is given by handle or id. */
  async idOf(name: string): Promise<string> {
    if (isUserId(name)) return name;
    const known = await this.search(bareName(name));
    const person = known && !this.isRecent(known.knownAt) ? await this.fetchNamed(name) : known;
    if (person) return person.id;
    throw new GatewayError('not_found', `Nobody in this Slack workspace has the handle "${name}".`);
  }

  /** The id of our private conversation with a person who is given by handle or id. */
  async directChannel(name: string): Promise<string> {
    const id = await this.idOf(name);
    const known = this.directChannels.get(id);
    if (known) return known;
    const { channel } = await this.api.call<ConversationsOpenResponse>('conversations.open', { users: id });
    if (!channel?.id) throw new GatewayError('not_found', `Slack opened no conversation with ${name}.`);
    this.directChannels.set(id, channel.id);
    return channel.id;
  }

  /** Reads pages of the workspace until few enough of these people are left to ask about one by one. */
  async loadIfMany(ids: readonly string[]): Promise<void> {
    if (this.isLoaded) return;
    let strangers = [...new Set(ids)];
    let pages = 0;
    const canAskEach = (): boolean => strangers.length <= this.room(SHARES.strangers);
    try {
      await this.scan.until(() => {
        strangers = strangers.filter((id) => !this.people.get(id));
        return (pages++ >= FEW_PAGES || strangers.length <= FEW_PEOPLE) && canAskEach();
      });
    } catch (error) {
      if (!canAskEach()) throw error;
    }
  }

  async lookUpPatiently(id: string): Promise<void> {
    await this.request(id, (args) => this.api.callPatiently({ share: SHARES.strangers }, 'users.info', args));
  }

  /** Slack has no look-up by handle. A name with a space is none, so no page is spent on it. */
  private async search(handle: string): Promise<Person | undefined> {
    if (/\s/.test(handle)) return undefined;
    const isFound = (): boolean => this.people.withHandle(handle) !== undefined;
    if (!this.isLoaded) await this.scan.until(isFound);
    else if (this.isSmall && this.api.limits.room('users.list', 1) >= FEW_PAGES)
      await this.scan.until(isFound);
    else if (!isFound() && this.scan.ageMs > RELOAD_MS) this.scan.finishInBackground();
    return this.people.withHandle(handle);
  }

  private requestName(id: string): Promise<Person> {
    // So many are speaking that a thousand names a page is the cheaper way.
    if (!this.isLoaded && this.room(SHARES.strangers) === 0) this.scan.finishInBackground();
    return this.request(id, (args) => this.api.callWithin(SHARES.speakers, 'users.info', args));
  }

  /** A passing failure is never remembered, so it cannot change who someone is taken for. */
  private async request(
    id: string,
    ask = (args: { user: string }): Promise<UsersInfoResponse> => this.api.call('users.info', args),
  ): Promise<Person> {
    const askedAt = performance.now();
    try {
      return this.remember(id, (await ask({ user: id })).user ?? {}, askedAt);
    } catch (error) {
      if (!hasCode(error, 'not_found')) throw error;
      return this.remember(id, {}, askedAt);
    }
  }

  private remember(id: string, user: SlackUser, askedAt: number): Person {
    const person = toPerson(id, user, this.teamId, askedAt);
    this.people.remember(person);
    return person;
  }

  private isRecent(time: number): boolean {
    return time >= this.connectedAt && performance.now() - time < TRUSTED_MS;
  }
}
