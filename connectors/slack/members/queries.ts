import type { Member, MemberList } from '../../../shared/connector.js';
import { withDeadline } from '../../../shared/deadline.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import { FreshRequests } from '../../../shared/fresh-requests.js';
import { bareName, isUserId } from '../ids.js';
import { tooSlow } from '../session/failures.js';
import type { MemberIds } from './member-list.js';
import type { Person } from './person.js';
import { FEW_PEOPLE, SHARES, type Users } from './users.js';

/** For one with no rank, membership only decides a warning, so admins keep the rest of that limit. */
const UNRANKED_SHARE = 0.5;
/** The part of a list's time after which it is given with what there is. */
const LOOK_UP_TIME = 0.85;

/** Answers the two queries about a channel's members. */
export class Queries {
  private readonly lists = new FreshRequests<Member[] | MemberList>();
  /** Members whom a list gave by id, waiting for their look-up in the background. */
  private readonly undescribed = new Set<string>();

  constructor(
    private readonly users: Users,
    private readonly memberIds: MemberIds,
    private readonly timeoutMs: number,
  ) {}

  modes(channelId: string, nick: string): Promise<string[] | undefined> {
    return withDeadline(this.askModes(channelId, nick), this.timeoutMs, tooSlow);
  }

  list(channelId: string): Promise<Member[] | MemberList> {
    return this.lists.get(channelId, () => withDeadline(this.askList(channelId), this.timeoutMs, tooSlow));
  }

  private async askModes(channelId: string, nick: string): Promise<string[] | undefined> {
    const person = await this.fetchNamed(channelId, nick);
    if (!person || person.isDeleted) return undefined;
    const hasRank = person.modes.length > 0;
    try {
      const isIn = await this.memberIds.has(channelId, person.id, hasRank ? Infinity : UNRANKED_SHARE);
      return isIn ? [...person.modes] : undefined;
    } catch (error) {
      if (!hasRank && hasCode(error, 'rate_limited')) return [];
      throw error;
    }
  }

  /** While the workspace is still loading, a small channel's own members can tell whose handle it is. */
  private async fetchNamed(channelId: string, nick: string): Promise<Person | undefined> {
    const { users } = this;
    try {
      return await users.fetchNamed(nick);
    } catch (error) {
      if (!hasCode(error, 'rate_limited') || users.isLoaded || isUserId(nick)) throw error;
      if (users.withHandle(bareName(nick))) throw error;
      const isWhole = Array.isArray(await this.list(channelId));
      if (users.withHandle(bareName(nick))) return users.fetchNamed(nick);
      if (isWhole) return undefined;
      throw error;
    }
  }

  private async askList(channelId: string): Promise<Member[] | MemberList> {
    const askedAt = performance.now();
    const ids = [...(await this.memberIds.all(channelId))];
    await this.readWorkspace(ids, askedAt);

    const strangers = ids.filter((id) => !this.users.cached(id) && !this.undescribed.has(id));
    const admins = ids.filter((id) => this.isAdminOnOldWord(id, askedAt));
    const asking = admins.slice(0, this.users.room(SHARES.listedAdmins));
    asking.push(...strangers.splice(0, Math.max(this.users.room(SHARES.strangers) - asking.length, 0)));
    const lookUps = Promise.allSettled(asking.map((id) => this.users.fetch(id)));
    const timeLeftMs = askedAt + this.timeoutMs * LOOK_UP_TIME - performance.now();
    await withDeadline(lookUps, timeLeftMs, tooSlow).catch(() => undefined);
    void this.describeLater(strangers);
    return this.toList(ids, askedAt);
  }

  private toList(ids: string[], askedAt: number): Member[] | MemberList {
    const members: Member[] = [];
    let unchecked = 0;
    for (const id of ids) {
      const person = this.users.cached(id);
      if (person?.isDeleted) continue;
      const isChecked = person && !this.isAdminOnOldWord(id, askedAt);
      if (!isChecked) unchecked++;
      members.push({
        nick: person?.nick ?? id,
        ident: id,
        hostname: id,
        modes: isChecked ? [...person.modes] : [],
      });
    }
    if (unchecked === 0) return members;
    return {
      members,
      warning: `Slack did not describe ${unchecked} of the members just now, so they have no modes.`,
    };
  }

  /** Reads pages of the workspace, where that is cheaper than asking about each member who needs it. */
  private async readWorkspace(ids: string[], askedAt: number): Promise<void> {
    const { users } = this;
    try {
      await users.loadIfMany(ids);
    } catch (error) {
      if (!hasCode(error, 'rate_limited')) throw error;
      const message =
        "The workspace's people are still being loaded, as fast as Slack allows. Ask again in a minute.";
      throw new GatewayError('rate_limited', message, { retryAfterMs: error.retryAfterMs });
    }
    const toAsk = ids.filter((id) => !users.cached(id) || this.isAdminOnOldWord(id, askedAt));
    const isWorthReading =
      users.isSmall && toAsk.length > FEW_PEOPLE && users.scan.ageMs > performance.now() - askedAt;
    // If this fails, they are asked about one by one after all.
    if (isWorthReading) await users.scan.until(() => false).catch(() => undefined);
    users.refreshIfOld();
  }

  /** Outsiders are in no page of our workspace, and neither is whoever joined it after the load. */
  private async describeLater(ids: string[]): Promise<void> {
    const isRunning = this.undescribed.size > 0;
    for (const id of ids) this.undescribed.add(id);
    if (isRunning) return;
    for (const id of this.undescribed) {
      // After a failure, the next list asks again.
      if (!this.users.cached(id)) await this.users.lookUpPatiently(id).catch(() => undefined);
      this.undescribed.delete(id);
    }
  }

  private isAdminOnOldWord(id: string, askedAt: number): boolean {
    const person = this.users.cached(id);
    return (
      person !== undefined && person.modes.length > 0 && (person.knownAt < askedAt || person.isFromEvent)
    );
  }
}
