// A real server needs a services daemon for SASL, so a script plays both.
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { expect, it } from 'vitest';
import { makeCertificate } from '../support/irc-servers.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { folderForThisTest, forThisTest } from '../support/stack.js';
import { offering, onScript, startBot } from './harness.js';

const PLAIN = { account: 'eevee', password: 'sésame' };

function services(verdict, capabilities = 'sasl=PLAIN,EXTERNAL') {
  return {
    ...offering(capabilities),
    AUTHENTICATE(client, [data]) {
      if (data === 'PLAIN' || data === 'EXTERNAL') client.send('AUTHENTICATE +');
      else if (data.length < 400) verdict(client);
    },
  };
}

function accept(client) {
  client.numeric(900, 'bot!b@b eevee :You are logged in');
  client.numeric(903, ':SASL successful');
}

const answersIn = ({ lines }) =>
  lines.filter((line) => line.startsWith('AUTHENTICATE ')).map((line) => line.slice(13));

/** Puts TLS before a script, and notes the fingerprint of each client. */
async function secure({ port }, { cert, key }) {
  const fingerprints = [];
  const options = {
    cert: readFileSync(cert),
    key: readFileSync(key),
    requestCert: true,
    rejectUnauthorized: false,
  };
  const server = createServer(options, (socket) => {
    fingerprints.push(socket.getPeerCertificate().fingerprint256);
    const upstream = connect(port, '127.0.0.1').on('error', () => socket.destroy());
    socket
      .on('error', () => upstream.destroy())
      .pipe(upstream)
      .pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.address().port, fingerprints, stop: () => void server.close() };
}

it.each([
  ['an account', PLAIN, 'eevee\0eevee\0sésame'],
  ['the nick as the account', { password: 'sesame' }, 'bot\0bot\0sesame'],
  ['a password that fills its lines exactly', { password: 'x'.repeat(592) }, `bot\0bot\0${'x'.repeat(592)}`],
])('logs in by PLAIN with %s', async (_, sasl, credentials) => {
  const { irc } = await onScript({ handlers: services(accept) }, { irc: { sasl } });
  const [mechanism, ...data] = answersIn(irc);
  expect(mechanism).toBe('PLAIN');
  expect(Buffer.from(data.filter((each) => each !== '+').join(''), 'base64').toString()).toBe(credentials);
});

it('sends the password only while logging in', async () => {
  const { irc, caughtUp, send } = await onScript({ handlers: services(accept) }, { irc: { sasl: PLAIN } });
  irc.send('AUTHENTICATE +');
  await caughtUp();
  await send('#lobby', 'hello');
  expect(answersIn(irc)).toHaveLength(2);
});

it('does not offer the server password as a login', async () => {
  const { irc } = await onScript({ handlers: services(accept) }, { irc: { password: 'two words' } });
  expect(irc.lines).toContain('PASS :two words');
  expect(answersIn(irc)).toEqual([]);
});

it.each([
  ['is accepted', services(accept), /Connected as bot/, true],
  [
    'is unknown',
    services((client) => client.numeric(904, ':No such certificate')),
    /SASL failed: No such certificate/,
    false,
  ],
  ['cannot be used there', services(accept, 'sasl=PLAIN'), /does not offer SASL EXTERNAL/, false],
])('tries EXTERNAL with a certificate that %s', async (_, handlers, outcome, getsIn) => {
  const certificate = makeCertificate(folderForThisTest(), 'both');
  const irc = await forThisTest(startScriptedIrc({ handlers }));
  const front = await forThisTest(secure(irc, certificate));
  const block = { tls: { ca: certificate.cert, ...certificate }, sasl: { mechanism: 'EXTERNAL' } };
  const { logged } = await startBot(front, { irc: block }, { ready: false });
  await logged(outcome);
  expect(front.fingerprints[0]).toBe(new X509Certificate(readFileSync(certificate.cert)).fingerprint256);
  expect(irc.lines.includes('JOIN #lobby')).toBe(getsIn);
});

const refusingCapabilities = (client, [step]) =>
  client.send(`:irc.test CAP * ${step === 'LS' ? 'LS' : 'NAK'} :sasl`);

it.each([
  ...[902, 904, 905, 906, 908].map((number) => [
    `answers ${number}`,
    services((client) => client.numeric(number, ':No way')),
    /SASL failed: No way/,
  ]),
  ['never answers AUTHENTICATE', { ...services(), AUTHENTICATE() {} }, /SASL timed out/],
  ['never gives a verdict', services(() => {}), /SASL timed out/],
  ['has only other mechanisms', services(accept, 'sasl=SCRAM-SHA-256'), /does not offer SASL PLAIN/],
  ['has no SASL', offering('multi-prefix'), /does not offer SASL PLAIN/],
  ['takes back its offer', { USER() {}, CAP: refusingCapabilities }, /does not offer SASL PLAIN/],
  ['knows no capabilities', { CAP() {} }, /does not offer SASL PLAIN/],
])('does not go on without a login when the server %s', async (_, handlers, reason) => {
  const { irc, logged } = await onScript(
    { handlers },
    { irc: { sasl: PLAIN, pingTimeout: 1 } },
    { ready: false },
  );
  await logged(reason);
  await expect.poll(() => irc.clients.length).toBeGreaterThan(1);
  expect(irc.lines.filter((line) => /^(CAP END|JOIN)/.test(line))).toEqual([]);
});
