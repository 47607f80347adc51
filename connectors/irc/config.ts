import * as z from 'zod';

const oneLine = z.string().regex(/^[^\r\n\0]*$/, 'must be one line');
const secret = oneLine.meta({ writeOnly: true });
const file = z.string().min(1).meta({ format: 'path' });
const milliseconds = z.int().min(1).max(3_600_000);
const seconds = z.number().positive().max(86_400);

const tls = z.object({
  ca: file.optional().describe('Trust this authority in place of the usual ones.'),
  cert: file.optional().describe('A client certificate. The file may also hold the key.'),
  key: file.optional(),
  fingerprint: z
    .string()
    .regex(/^(?:[\da-f]{2}:?){32}$/i, 'must be a SHA-256 fingerprint: 64 hex digits, with or without colons')
    .optional()
    .describe('Accept only the server certificate with this SHA-256 fingerprint.'),
  verify: z.boolean().default(true),
});

const sasl = z.object({
  mechanism: z.enum(['PLAIN', 'EXTERNAL']).default('PLAIN'),
  account: oneLine.optional().describe('By default the nick.'),
  password: secret.optional(),
});

const floodControl = z.object({ burst: z.int().min(1).default(5), intervalMs: milliseconds.default(1000) });

export const ircSchema = z
  .object({
    host: z
      .string()
      .regex(
        /^(?:[^\s:/]+|[\da-f:.]*:[\da-f.]*:[\da-f.]*)$/i,
        'must be a host name or address, with no port',
      ),
    port: z.int().min(1).max(65535).optional().describe('6667, or 6697 with ssl.'),
    ssl: z.boolean().optional().describe('On by default only when there is a tls block.'),
    tls: tls.optional(),
    sts: z.boolean().default(true).describe('Move to TLS when the server asks for it.'),
    password: secret.optional().describe('The server password.'),
    sasl: sasl.optional(),
    fallbackEncoding: z
      .string()
      .refine(isEncoding, 'is not a known encoding')
      .default('windows-1252')
      .describe('For lines that are not UTF-8.'),
    floodControl: z.union([z.literal(false), z.literal(true), floodControl]).default(true),
    autoReconnect: z.boolean().default(true),
    autoReconnectWait: milliseconds.default(1000).describe('Milliseconds before the first retry.'),
    autoReconnectMaxRetries: z.int().min(0).default(10).describe('Past it, we try every 5 minutes.'),
    autoRejoin: z.boolean().default(true),
    autoRejoinWait: milliseconds.default(5000),
    autoRejoinMaxRetries: z.int().min(0).default(5).describe('Past it, the wait doubles, up to 5 minutes.'),
    pingInterval: seconds.default(30).describe('Seconds.'),
    pingTimeout: seconds.default(120).describe('Seconds of silence after which the server counts as gone.'),
  })
  .refine(({ sasl }) => sasl?.mechanism !== 'PLAIN' || sasl.password, {
    path: ['sasl', 'password'],
    error: 'is required for the PLAIN mechanism',
  })
  .refine(({ sasl, tls, ssl }) => sasl?.mechanism !== 'EXTERNAL' || (tls?.cert && ssl !== false), {
    path: ['sasl', 'mechanism'],
    error: 'EXTERNAL needs ssl, and a client certificate in tls.cert',
  })
  .transform(({ ssl, port, floodControl: pace, ...rest }) => {
    const secure = ssl ?? rest.tls !== undefined;
    const pacing = pace === true ? floodControl.parse({}) : pace;
    return { ...rest, ssl: secure, port: port ?? (secure ? 6697 : 6667), floodControl: pacing };
  });

export type IrcConfig = z.infer<typeof ircSchema>;

function isEncoding(label: string): boolean {
  try {
    new TextDecoder(label);
    return true;
  } catch {
    return false;
  }
}
