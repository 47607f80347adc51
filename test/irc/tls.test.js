import { afterAll, beforeAll, expect, it } from 'vitest';
import { makeCertificate, startInspircd } from '../support/irc-servers.js';
import { personIn } from '../support/stack.js';
import { expectChannels, fingerprintOf, startBot } from './harness.js';

let server;
let other;
beforeAll(async () => {
  server = await startInspircd();
  other = makeCertificate(server.folder, 'other');
});
afterAll(() => server.stop());

const bare = (fingerprint) => fingerprint.replaceAll(':', '').toLowerCase();
const connect = (irc, options) => startBot({ port: server.tlsPort }, { irc }, options);

it.each([
  ['its own authority', () => ({ ca: server.certificate.cert })],
  ['a pinned fingerprint', () => ({ fingerprint: fingerprintOf(server.certificate) })],
  ['a pin in bare lower-case digits', () => ({ fingerprint: bare(fingerprintOf(server.certificate)) })],
  ['verify off', () => ({ verify: false })],
])('connects with %s', async (_, tls) => {
  const { control } = await connect({ tls: tls() });
  await expectChannels(control, ['#lobby']);
});

it.each([
  ['an unknown certificate, by default', () => ({ ssl: true }), /self.signed/],
  ['another authority', () => ({ tls: { ca: other.cert } }), /self.signed/],
  [
    'a certificate for another name',
    () => ({ host: 'localhost', tls: { ca: server.certificate.cert } }),
    /does not match/,
  ],
  ['a wrong pin', () => ({ tls: { fingerprint: fingerprintOf(other) } }), /not the one in tls.fingerprint/],
  [
    'a wrong pin, even with verify off',
    () => ({ tls: { fingerprint: fingerprintOf(other), verify: false } }),
    /not the one in tls.fingerprint/,
  ],
  [
    'the right pin from the wrong authority',
    () => ({ tls: { fingerprint: fingerprintOf(server.certificate), ca: other.cert } }),
    /self.signed/,
  ],
])('refuses %s', async (_, irc, reason) => {
  const { logged, http } = await connect(irc(), { ready: false });
  await logged(reason);
  expect(await http('/readyz')).toMatchObject({ status: 503 });
});

it('presents a client certificate', async () => {
  const [alice] = await Promise.all([
    personIn(server, 'alice'),
    connect({ tls: { ca: server.certificate.cert, ...other } }),
  ]);
  expect((await alice.command('WHOIS bot')).join('\n')).toContain(bare(fingerprintOf(other)));
});
