import * as z from 'zod';

function token(wrongPrefix: string, mistake: string): z.ZodString {
  return z
    .string()
    .trim()
    .regex(/^[!-~]+$/, 'must be a token: not empty, and without spaces or accents')
    .refine((value) => !value.startsWith(wrongPrefix), mistake)
    .meta({ writeOnly: true });
}

const floodControl = z.object({
  burst: z.int().min(1).default(3).describe('Posts that may go to one channel at once.'),
  intervalMs: z.int().min(1).default(1000).describe('Milliseconds between posts after the burst.'),
});

export const configSchema = z
  .object({
    botToken: token('xapp-', 'is an app-level token; the bot token starts with xoxb-').describe(
      'The Bot User OAuth Token (xoxb-…).',
    ),
    appToken: token('xoxb-', 'is a bot token; the app-level token starts with xapp-')
      .describe('An app-level token (xapp-…) with connections:write, for Socket Mode.')
      .optional(),
    signingSecret: z
      .string()
      .trim()
      .min(1)
      .meta({ writeOnly: true })
      .describe("The app's signing secret. With port, events come over HTTP and appToken is not used.")
      .optional(),
    port: z.int().min(1).max(65_535).describe('The port that takes events at /slack/events.').optional(),
    host: z.string().min(1).describe('The address that port is bound to. By default, every one.').optional(),
    apiUrl: z
      .url({ protocol: /^https?$/ })
      .default('https://slack.com/api/')
      .describe("The base URL of Slack's Web API."),
    floodControl: z
      .union([z.boolean(), floodControl])
      .default(true)
      .describe('Pacing of posts in each channel. false also ends the pacing of history reads.')
      .transform((pace) => (pace === true ? floodControl.parse({}) : pace)),
    autoReconnect: z.boolean().default(true).describe('Connect again after a failure or a loss.'),
    autoReconnectMaxRetries: z.int().min(0).default(10).describe('Past it, we try every 5 minutes.'),
  })
  .superRefine(({ appToken, signingSecret, port }, context) => {
    const need = (key: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [key], message });
    if (port !== undefined && !signingSecret)
      need('signingSecret', 'is needed with port, to check that events come from Slack');
    if (port !== undefined || appToken) return;
    if (signingSecret) need('port', 'is needed with signingSecret, to take events over HTTP');
    else
      need(
        'appToken',
        'is needed for Socket Mode (or SLACK_APP_TOKEN); for HTTP, give signingSecret and port',
      );
  });

export type SlackConfig = z.infer<typeof configSchema>;
