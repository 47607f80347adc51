/** The fields of Slack's user object that we read. */
export interface SlackUser {
  id?: string;
  name?: string;
  team_id?: string;
  deleted?: boolean;
  is_stranger?: boolean;
  is_bot?: boolean;
  is_admin?: boolean;
  is_owner?: boolean;
  is_primary_owner?: boolean;
  profile?: { display_name?: string; real_name?: string };
}

/** What may be cached about a user. Modes are no part of it. */
export interface Person {
  id: string;
  nick: string;
  displayName?: string;
  isBot: boolean;
}

const SLACKBOT = 'USLACKBOT';

/** In a shared channel, a visitor's handle and rank belong to a workspace that anyone can set up. */
function isVisitor(user: SlackUser, teamId: string): boolean {
  return user.is_stranger === true || (user.team_id ?? teamId) !== teamId;
}

export function toPerson(id: string, user: SlackUser, teamId: string): Person {
  return {
    id,
    nick: user.name && !isVisitor(user, teamId) ? user.name : id,
    displayName: user.profile?.display_name || user.profile?.real_name || undefined,
    isBot: user.is_bot === true || id === SLACKBOT,
  };
}

export function modesOf(user: SlackUser, teamId: string): string[] {
  if (user.deleted || isVisitor(user, teamId)) return [];
  const modes = user.is_owner || user.is_primary_owner ? ['q'] : [];
  return user.is_admin ? [...modes, 'a'] : modes;
}
