import { type APIOverwrite, OverwriteType, PermissionFlagsBits as Permission } from 'discord.js';

/** Everything that decides permissions in one channel. For a thread, the overwrites are its parent's. */
export interface AccessRules {
  /** Also the id of the @everyone role. */
  guildId: string;
  ownerId: string;
  roles: ReadonlyMap<string, { permissions: string }>;
  overwrites: readonly APIOverwrite[];
}

export interface Standing {
  id: string;
  roles: readonly string[];
  timedOutUntil?: string | null;
}

interface Access {
  canView: boolean;
  seesPrivateThreads: boolean;
  modes: string[];
}

export function accessOf(member: Standing, rules: AccessRules, now: number): Access {
  if (member.id === rules.ownerId)
    return { canView: true, seesPrivateThreads: true, modes: ['q', 'a', 'o', 'h'] };
  const inServer = [rules.guildId, ...member.roles].reduce(
    (bits, role) => bits | BigInt(rules.roles.get(role)?.permissions ?? 0),
    0n,
  );
  if (inServer & Permission.Administrator)
    return { canView: true, seesPrivateThreads: true, modes: ['a', 'o', 'h'] };

  const inChannel = overwritten(inServer, member, rules);
  const canView = (inChannel & Permission.ViewChannel) !== 0n;
  const isTimedOut = Date.parse(member.timedOutUntil ?? '') > now;
  if (!canView || isTimedOut) return { canView, seesPrivateThreads: false, modes: [] };

  const modes: string[] = [];
  // Kicking and banning are server-wide: those bits mean nothing in a channel's overwrites.
  const canExpel = inServer & (Permission.KickMembers | Permission.BanMembers);
  if (canExpel || inChannel & Permission.ManageChannels) modes.push('o');
  if (inChannel & Permission.ManageMessages) modes.push('h');
  return { canView, seesPrivateThreads: (inChannel & Permission.ManageThreads) !== 0n, modes };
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
