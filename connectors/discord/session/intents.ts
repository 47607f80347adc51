// The SDK has this table too, but checking a config must not load the SDK.
const BITS = {
  Guilds: 0,
  GuildMembers: 1,
  GuildModeration: 2,
  GuildBans: 2,
  GuildExpressions: 3,
  GuildEmojisAndStickers: 3,
  GuildIntegrations: 4,
  GuildWebhooks: 5,
  GuildInvites: 6,
  GuildVoiceStates: 7,
  GuildPresences: 8,
  GuildMessages: 9,
  GuildMessageReactions: 10,
  GuildMessageTyping: 11,
  DirectMessages: 12,
  DirectMessageReactions: 13,
  DirectMessageTyping: 14,
  MessageContent: 15,
  GuildScheduledEvents: 16,
  AutoModerationConfiguration: 20,
  AutoModerationExecution: 21,
  GuildMessagePolls: 24,
  DirectMessagePolls: 25,
};

type Intent = keyof typeof BITS;

const LOST_WITHOUT: Partial<Record<Intent, string>> = {
  Guilds: 'channel names, the channel list and topic events',
  GuildMembers: 'member lists, and join and part events',
  GuildMessages: 'messages in servers',
  GuildMessageReactions: 'reactions in servers',
  DirectMessages: 'direct messages',
  DirectMessageReactions: 'reactions in direct messages',
  MessageContent: 'the text of server messages that do not mention the bot',
};

/** An application has one of the two `flags` while the switch is on: one if reviewed, and one if not. */
const PORTAL_SWITCHES = [
  { intent: 'GuildMembers', label: 'Server Members Intent', flags: 0b11 << 14 },
  { intent: 'GuildPresences', label: 'Presence Intent', flags: 0b11 << 12 },
  { intent: 'MessageContent', label: 'Message Content Intent', flags: 0b11 << 18 },
] as const;

export const INTENT_SPELLINGS = Object.keys(BITS) as Intent[];
export const DEFAULT_INTENTS = Object.keys(LOST_WITHOUT) as Intent[];

export function intentNamed(spelling: string): Intent | undefined {
  const folded = spelling.replaceAll('_', '').toLowerCase();
  return INTENT_SPELLINGS.find((intent) => intent.toLowerCase() === folded);
}

/** The intents that a config names. */
export class Intents {
  readonly bits: number;

  constructor(spellings: readonly string[]) {
    const named = spellings.flatMap((spelling) => intentNamed(spelling) ?? []);
    this.bits = named.reduce((bits, intent) => bits | (1 << BITS[intent]), 0);
  }

  has(intent: Intent): boolean {
    return (this.bits & (1 << BITS[intent])) !== 0;
  }

  /** One phrase for each missing intent that the gateway has a use for. */
  losses(): string[] {
    return Object.entries(LOST_WITHOUT)
      .filter(([intent]) => !this.has(intent as Intent))
      .map(([intent, loss]) => `${loss} (${intent})`);
  }

  /** What must be switched on in the Developer Portal before Discord accepts these intents. */
  portalSwitches(applicationFlags = 0): string[] {
    const needed = PORTAL_SWITCHES.filter(
      ({ intent, flags }) => this.has(intent) && !(applicationFlags & flags),
    );
    return needed.map(({ label }) => label);
  }
}
