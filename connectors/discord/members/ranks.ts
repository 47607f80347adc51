import { type APIOverwrite, OverwriteType, PermissionFlagsBits as Permission } from 'discord-api-types/v10';

/** Everything that decides permissions in one channel. For a thread, the overwrites are its parent's. */
export interface AccessRules {
  /** Also the id of the @everyone role. */
  guildId: string;
  ownerId: string;
  roles: ReadonlyMap<string, { permissions: string }>;
  overwrites: readonly APIOverwrite[];
  isVoice: boolean;
}

export interface Standing {
  id: string;
  roles: readonly string[];
  timedOutUntil?: string | null;
}

interface Access {
  /** What the member may do in the channel. */
  permissions: bigint;
  modes: string[];
}

const EVERYTHING = -1n;
const KEPT_IN_TIMEOUT = Permission.ViewChannel | Permission.ReadMessageHistory;

export function accessOf(member: Standing, rules: AccessRules, now: number): Access {
  if (member.id === rules.ownerId) return { permissions: EVERYTHING, modes: ['q', 'a', 'o', 'h'] };
  const inServer = [rules.guildId, ...member.roles].reduce(
    (bits, role) => bits | BigInt(rules.roles.get(role)?.permissions ?? 0),
    0n,
  );
  if (inServer & Permission.Administrator) return { permissions: EVERYTHING, modes: ['a', 'o', 'h'] };

  const permissions = overwritten(inServer, member, rules);
  // Discord ignores whatever else is granted to someone who cannot get into the channel.
  if (!(permissions & Permission.ViewChannel)) return { permissions: 0n, modes: [] };
  if (rules.isVoice && !(permissions & Permission.Connect))
    return { permissions: Permission.ViewChannel, modes: [] };
  if (Date.parse(member.timedOutUntil ?? '') > now)
    return { permissions: permissions & KEPT_IN_TIMEOUT, modes: [] };

  const modes: string[] = [];
  // Kicking and banning are server-wide: those bits mean nothing in a channel's overwrites.
  const canExpel = inServer & (Permission.KickMembers | Permission.BanMembers);
  if (canExpel || permissions & Permission.ManageChannels) modes.push('o');
  if (permissions & Permission.ManageMessages) modes.push('h');
  return { permissions, modes };
}

/** `accessOf` for a whole server, where most members share their array of roles with many others. */
export function accessOfMany(rules: AccessRules, now: number): (member: Standing) => Access {
  const singledOut = new Set([rules.ownerId, ...rules.overwrites.map(({ id }) => id)]);
  const byRoles = new Map<Standing['roles'], Access>();
  return (member) => {
    if (member.timedOutUntil || singledOut.has(member.id)) return accessOf(member, rules, now);
    const access = byRoles.get(member.roles) ?? accessOf(member, rules, now);
    byRoles.set(member.roles, access);
    return access;
  };
}

function overwritten(inServer: bigint, member: Standing, { guildId, overwrites }: AccessRules): bigint {
  const layers = [
    overwrites.filter(({ id }) => id === guildId),
    overwrites.filter(
      ({ id, type }) => type === OverwriteType.Role && id !== guildId && member.roles.includes(id),
    ),
    overwrites.filter(({ id, type }) => type === OverwriteType.Member && id === member.id),
  ];
  return layers.reduce((bits, layer) => (bits & ~union(layer, 'deny')) | union(layer, 'allow'), inServer);
}

function union(overwrites: APIOverwrite[], side: 'allow' | 'deny'): bigint {
  return overwrites.reduce((bits, overwrite) => bits | BigInt(overwrite[side]), 0n);
}
