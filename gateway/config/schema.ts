// The config file, apart from each platform's own block. These schemas give the types, defaults and errors.
import * as z from 'zod';
import { INSTANCE_NAME } from '../../shared/subjects.js';

const text = z.string().min(1, 'must not be empty');
const oneLine = z.string().regex(/^[^\r\n\0]*$/, 'must be one line');
const word = z.string().regex(/^[^\s\0:@!][^\s\0@!]*$/, 'must be one word, without "@" or "!"');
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
    })
    .prefault({}),
  ignore: z
    .object({
      users: z.array(text).default([]).describe('Masks of the form nick!ident@host, with * and ?.'),
      bots: z.boolean().default(true),
    })
    .prefault({}),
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
      tls: z.object({ ca: file.optional(), cert: file.optional(), key: file.optional() }).optional(),
    })
    .prefault({}),
  plugins: z.array(text).default([]).describe('Paths or packages that each add a platform.'),
});

export type Dialect = z.infer<typeof dialectSchema>;
export type JoinTarget = z.infer<typeof joinTarget>;
export type PostConnectStep = z.infer<typeof postConnectStep>;
export type BusConfig = z.infer<typeof fileSchema>['bus'];

function isRegExp(source: string): boolean {
  try {
    new RegExp(source);
    return true;
  } catch {
    return false;
  }
}
