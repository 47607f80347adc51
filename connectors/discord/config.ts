import * as z from 'zod';
import { DEFAULT_INTENTS, INTENT_SPELLINGS, intentNamed } from './session/intents.js';

const intent = z
  .string()
  .refine((name) => intentNamed(name) !== undefined, {
    error: ({ input }) =>
      `"${String(input)}" is not a Discord intent; write names such as GUILD_MESSAGES or GuildMessages`,
  })
  .meta({ examples: INTENT_SPELLINGS });

export const configSchema = z.object({
  token: z
    .string({ error: 'a bot token is needed: set it here or in DISCORD_BOT_TOKEN' })
    .trim()
    .regex(/^(?:Bot )?[!-~]+$/, 'must be a bot token, which is never empty and holds no spaces or accents')
    .meta({ writeOnly: true })
    .describe('The bot token from the Developer Portal. By default DISCORD_BOT_TOKEN.'),
  intents: z
    .array(intent)
    .default(DEFAULT_INTENTS)
    .describe('The gateway intents to log in with, as GUILD_MESSAGES or GuildMessages.'),
  apiUrl: z
    .url({ protocol: /^https?$/, error: 'must be an http or https URL' })
    .default('https://discord.com/api')
    .describe('The root of the REST API, without a version.'),
  requestsPerSecond: z
    .int()
    .min(5)
    .default(50)
    .describe("The bot's global REST limit. Raise it only if Discord has raised it for this bot."),
  autoReconnect: z.boolean().default(true).describe('Whether to connect again after a failure or a loss.'),
  autoReconnectMaxRetries: z
    .int()
    .min(0)
    .default(10)
    .describe(
      'After this many failures in a row, the connection counts as failed and is tried every 5 minutes.',
    ),
  autoReconnectWait: z
    .int()
    .positive()
    .default(1000)
    .describe('Milliseconds before the first attempt to reconnect. Later attempts back off.'),
});

export type DiscordConfig = z.infer<typeof configSchema>;
