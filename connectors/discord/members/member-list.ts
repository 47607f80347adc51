import type { APIGuildMember } from 'discord-api-types/v10';
import type { User } from './person.js';
import type { Standing } from './ranks.js';

export type ServerMember = User & Standing;

type MemberData = Pick<APIGuildMember, 'user' | 'roles' | 'communication_disabled_until'>;

export function toServerMember(member: MemberData, roles: readonly string[] = member.roles): ServerMember {
  const { id, username, discriminator } = member.user;
  return { id, username, discriminator, roles, timedOutUntil: member.communication_disabled_until };
}

/** One server's members, and how far loading them has got. */
export class MemberList {
  isWhole = false;
  loading: Promise<void> | undefined;
  /** Marks the chunks of the whole list, which a resumed session goes on delivering. */
  nonce: string | undefined;
  /** The highest id that paging has reached, once it has begun. */
  pagedTo: string | undefined;
  private readonly members = new Map<string, ServerMember>();
  /** Those who left while a page that may still list them was on its way. */
  private readonly departed = new Set<string>();
  /** Members with the same roles share one array, which saves memory and lets ranks be worked out once. */
  private readonly roleSets = new Map<string, readonly string[]>();

  get size(): number {
    return this.members.size;
  }

  all(): ServerMember[] {
    return [...this.members.values()];
  }

  set(member: MemberData): void {
    const key = member.roles.join();
    // Sets that nobody has any more would otherwise pile up.
    if (this.roleSets.size > this.members.size + 100) this.roleSets.clear();
    const roles = this.roleSets.get(key) ?? member.roles;
    this.roleSets.set(key, roles);
    this.members.set(member.user.id, toServerMember(member, roles));
  }

  /** What an event has said since the load began is at least as new as a page. */
  setFromPage(member: MemberData): void {
    if (!this.members.has(member.user.id) && !this.departed.has(member.user.id)) this.set(member);
  }

  remove(id: string): void {
    this.members.delete(id);
    if (this.loading) this.departed.add(id);
  }

  endLoading(): void {
    this.loading = undefined;
    this.departed.clear();
  }
}
