import { PermissionFlagsBits as Permission } from 'discord-api-types/v10';

/** The permissions that the bot has a use for, by the names that Discord's settings show. */
const BITS = {
  'View Channel': Permission.ViewChannel,
  'Send Messages': Permission.SendMessages,
  'Send Messages in Threads': Permission.SendMessagesInThreads,
  'Read Message History': Permission.ReadMessageHistory,
  'Embed Links': Permission.EmbedLinks,
  'Attach Files': Permission.AttachFiles,
  'Add Reactions': Permission.AddReactions,
  'Manage Webhooks': Permission.ManageWebhooks,
  'Manage Threads': Permission.ManageThreads,
};

export type PermissionName = keyof typeof BITS;

/** A link that adds the bot to a server with what it needs. */
export function invitation(applicationId: string): string {
  const all = Object.values(BITS).reduce((bits, bit) => bits | bit) & ~Permission.ManageThreads;
  return `https://discord.com/oauth2/authorize?client_id=${applicationId}&scope=bot&permissions=${String(all)}`;
}

export function grants(permissions: bigint, name: PermissionName): boolean {
  return (permissions & BITS[name]) !== 0n;
}
