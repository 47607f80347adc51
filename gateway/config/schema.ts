// The config file, apart from each platform's own block. These schemas give the types, defaults and errors.
import * as z from 'zod';
import { INSTANCE_NAME } from '../../shared/subjects.js';

const text = z.string().min(1, 'must not be empty');
const oneLine = z.string().regex(/^[^\r\n\0]*$/, 'must be one line');
const word = z.string().regex(/^[^\s\0:@!][^\s\0@!]*$/, 'must be one word, without "@" or "!"');
const subjectToken = z.string().regex(/^[^\s.*>]+$/, 'must be one word, without ".", "*" or ">"');
const subjectTokens = z.string().regex(/^[^\s.*>]+(?:\.[^\s.*>]+)*$/, 'must be a subject with no wildcard');
const file = text.meta({ format: 'path' });

export const dialectSchema = z.enum(['standard', 'connector-irc']);

const joinTarget = z.object({ channel: text, key: z.string().meta({ writeOnly: true }).optional() });

const postConnectStep = z.discriminatedUnion(
  'action',
  [
    z.object({ action: z.literal('join'), join: z.array(joinTarget) }),
    z.object({
      action: z.literal('msg'),
      msg: z.object({ channel: text, msg: text.meta({ writeOnly: true }).optional() }),
    }),
  ],
  'must be a step whose action is "join" or "msg"',
);

export const connectionSchema = z.object({
  name: z
    .string()
    .regex(INSTANCE_NAME, 'must be 1 to 64 ASCII letters, digits, "-" or "_"')
    .describe('The instance in subjects. Unique per platform on one bus.'),
  enabled: z.boolean().default(true),
  network: text.max(255).optional().describe('By default the IRC host, discord.com or slack.com.'),
  ident: z
    .object({
      nick: word.optional(),
      username: word.optional(),
      gecos: oneLine.optional(),
      version: oneLine.optional().describe('The answer to CTCP VERSION.'),
      quitMsg: oneLine.optional(),
    })
    .prefault({}),
  channels: z.array(text).default([]).describe('Short for one join step, after the postConnect steps.'),
  postConnect: z.array(postConnectStep).default([]).describe('Run in order after every connect.'),
  commands: z
    .object({
      commonPrefixRegex: z.string().refine(isRegExp, 'is not a valid regular expression').optional(),
      bareNicks: z.boolean().default(false).describe('Write a mention of a person as bob, not @bob.'),
      native: z.boolean().default(false).describe("Offer the modules' commands as slash commands."),
      prefix: oneLine.max(32).default('!').describe("What a slash command's text begins with."),
      umbrella: z
        .string()
        .regex(/^[a-z0-9_-]{1,31}$/, 'must be 1 to 31 lower-case letters, digits, "-" or "_", with no "/"')
        .default('bot')
        .describe('On Slack, the slash command whose first word is the real command.'),
    })
    .prefault({}),
  ignore: z
    .object({
      users: z.array(text).default([]).describe('Masks of the form nick!ident@host, with * and ?.'),
      bots: z.boolean().default(true),
    })
    .prefault({}),
  listen: z
    .object({
      channels: z.array(text).optional().describe('Publish only these channels, with their threads.'),
      direct: z.boolean().default(true).describe('Publish private chat.'),
    })
    .prefault({}),
  catchUp: z
    .union([z.boolean(), z.object({ maxAgeSeconds: z.int().min(1).max(86_400).optional() })])
    .default(false)
    .describe("After a gap, publish what was said in it, from the platform's history."),
  proxy: z
    .string()
    .refine(
      isProxyUrl,
      'must be http://host:port or socks5://host:port, with any user:password@ before the host',
    )
    .meta({ writeOnly: true })
    .optional()
    .describe('An http:// or socks5:// URL through which the chat network is reached.'),
  allowMassMentions: z.boolean().default(false).describe('Lets modules ping @everyone and roles.'),
});

export const fileSchema = z.object({
  moduleName: text.optional().describe('The name in stats and metrics.'),
  dialect: dialectSchema.default('standard').describe('connector-irc keeps the envelopes of that connector.'),
  bus: z
    .object({
      durable: z
        .boolean()
        .default(false)
        .describe('Keep outgoing messages in JetStream until they are sent.'),
      failover: z
        .boolean()
        .default(false)
        .describe('Let replicas share this file, one holding each connection.'),
      replicas: z
        .int()
        .min(1)
        .max(5)
        .optional()
        .describe('Copies of new JetStream data: 3 in a cluster, else 1.'),
      durableIncoming: z
        .boolean()
        .default(false)
        .describe(
          'Have JetStream acknowledge incoming chat, and keep the place that catching up starts from.',
        ),
      domain: subjectToken.optional().describe('The JetStream domain.'),
      inboxPrefix: subjectTokens.optional().describe('In place of _INBOX.'),
      maxBytes: z
        .int()
        .min(1024 * 1024)
        .optional()
        .describe('The size of each stream that the gateway makes.'),
      maxAgeSeconds: z
        .int()
        .min(1)
        .max(7 * 86_400)
        .default(300)
        .describe('How old a stored send may be and still go out.'),
      tls: z
        .object({
          ca: file.optional(),
          cert: file.optional(),
          key: file.optional(),
          handshakeFirst: z.boolean().optional().describe("TLS before the server's greeting."),
        })
        .optional(),
    })
    .prefault({}),
  plugins: z.array(text).default([]).describe('Paths or packages that each add a platform.'),
});

export type Dialect = z.infer<typeof dialectSchema>;
export type JoinTarget = z.infer<typeof joinTarget>;
export type PostConnectStep = z.infer<typeof postConnectStep>;
export type CommandsConfig = z.infer<typeof connectionSchema>['commands'];
export type BusConfig = z.infer<typeof fileSchema>['bus'];

function isProxyUrl(written: string): boolean {
  const url = URL.parse(written);
  if (!url?.hostname || !['http:', 'socks5:'].includes(url.protocol)) return false;
  return ['', '/'].includes(url.pathname + url.search + url.hash) && !/%(?![0-9a-f]{2})/i.test(written);
}

function isRegExp(source: string): boolean {
  try {
    new RegExp(source);
    return true;
  } catch {
    return false;
  }
}
