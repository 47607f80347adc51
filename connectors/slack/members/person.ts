/** The fields of Slack's user object that we read. */
export interface SlackUser {
  id?: string;
  name?: string;
  team_id?: string;
  enterprise_user?: { teams?: string[] };
  deleted?: boolean;
  is_stranger?: boolean;
  is_bot?: boolean;
  is_admin?: boolean;
  is_owner?: boolean;
  is_primary_owner?: boolean;
  profile?: { display_name?: string; real_name?: string };
}

export interface Person {
  id: string;
  nick: string;
  displayName: string | undefined;
  /** Unknown for one whom Slack will not describe. */
  isBot: boolean | undefined;
  isDeleted: boolean;
  /** As of `knownAt`. A query may give them only if it asked Slack itself. */
  modes: readonly string[];
  /** When the request began, or the event came, on the clock of `performance.now()`. */
  knownAt: number;
  /** An event may be a late retry, so it never vouches for a rank. */
  isFromEvent: boolean;
}

/** Slack's own voices, which have `is_bot: false`. */
const SYSTEM_USERS = new Set(['USLACKBOT', 'USLACK']);
/** One array for nearly everyone in a large workspace. */
const NO_MODES: readonly string[] = [];

export function isSystemUser(id: string): boolean {
  return SYSTEM_USERS.has(id);
}

export function toPerson(id: string, user: SlackUser, teamId: string, knownAt: number): Person {
  const isMember = belongsTo(user, teamId);
  return {
    id,
    nick: user.name && isMember ? user.name : id,
    displayName: user.profile?.display_name || user.profile?.real_name || undefined,
    isBot: user.is_bot,
    isDeleted: user.deleted === true,
    modes: isMember && !user.deleted ? modesOf(user) : NO_MODES,
    knownAt,
    isFromEvent: false,
  };
}

/** An outsider's handle and rank come from a workspace that anyone can set up, so it takes Slack's word to be ours. */
function belongsTo(user: SlackUser, teamId: string): boolean {
  if (user.is_stranger) return false;
  const teams = user.enterprise_user?.teams;
  return user.team_id === teamId || (Array.isArray(teams) && teams.includes(teamId));
}

function modesOf(user: SlackUser): readonly string[] {
  const modes = user.is_owner || user.is_primary_owner ? ['q'] : NO_MODES;
  return user.is_admin ? [...modes, 'a'] : modes;
}
