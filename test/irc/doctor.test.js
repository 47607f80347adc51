import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:tls';
import { describe, expect, it } from 'vitest';
import { ircSchema } from '../../connectors/irc/config.ts';
import definition from '../../connectors/irc/index.ts';
import { makeCertificate, startInspircd } from '../support/irc-servers.js';
import { canLinkAtheme, startInspircdWithAtheme, startZnc } from '../support/irc-services.js';
import { PROXY_SERVERS } from '../support/proxy-servers.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { folderForThisTest, forThisTest, personIn } from '../support/stack.js';
import {
  expectChannels,
  fingerprintOf,
  named,
  offering,
  onRealServer,
  populate,
  startBot,
  startConnector,
} from './harness.js';

/** Each finding as one line, by the name of its check. */
async function diagnose(irc, { channels = [], ...context } = {}) {
  const findings = {};
  await definition.diagnose(ircSchema.parse({ host: '127.0.0.1', floodControl: false, ...irc }), {
    ident: { nick: 'bot' },
    channels: channels.map((channel) => (channel.key ? channel : { channel })),
    signal: new AbortController().signal,
    report: ({ check, result, detail, fix = '' }) => (findings[check] = `${result}: ${detail} ${fix}`),
    ...context,
  });
  return findings;
}

const like = (pattern) => expect.stringMatching(pattern);

describe('the doctor', () => {
  it('names each fault of the connection and of TLS', async () => {
    const server = await forThisTest(startInspircd({ password: 'sesame' }));
    const { port, tlsPort, linkPort: closedPort, certificate } = server;
    const secure = (tls, more) => diagnose({ port: tlsPort, password: 'sesame', ssl: true, tls, ...more });
    const fingerprint = fingerprintOf(makeCertificate(server.folder, 'other'));
    const [closed, untrusted, misnamed, mispinned, unverified, readable, refused] = await Promise.all([
      diagnose({ port: closedPort }),
      secure(),
      secure({ ca: certificate.cert }, { host: 'localhost' }),
      secure({ fingerprint }),
      secure({ verify: false }),
      diagnose({ port, password: 'sesame' }),
      secure({ ca: certificate.cert }, { password: 'guess' }),
    ]);
    expect(closed).toEqual({ connection: like(/^fail.*ECONNREFUSED.*irc\.port/) });
    expect(untrusted).toEqual({ connection: like(/^ok/), TLS: like(/^fail.*self.signed.*irc\.tls\.ca/) });
    expect(misnamed.TLS).toMatch(/^fail.*a name that the certificate has/s);
    expect(mispinned.TLS).toMatch(/^fail.*update irc\.tls\.fingerprint/);
    expect(unverified).toMatchObject({ TLS: like(/^warn: Any certificate/), login: like(/^ok/) });
    expect(readable).toMatchObject({ TLS: like(/^warn: The password travels readable/), login: like(/^ok/) });
    expect(refused).toMatchObject({ TLS: like(/^ok/), login: like(/^fail.*Check irc\.password/) });
  });

  it('says when the port and ssl do not fit each other', async () => {
    const { port, tlsPort } = await forThisTest(startInspircd());
    expect((await diagnose({ port: tlsPort })).login).toMatch(/^fail.*set irc\.ssl/);
    expect((await diagnose({ port, ssl: true, pingTimeout: 3 })).TLS).toMatch(/^fail.*a port for TLS/s);
  });

  it.runIf(canLinkAtheme())('names each fault of SASL, and a channel that needs it', async () => {
    const server = await forThisTest(startInspircdWithAtheme());
    const owner = await personIn(server, 'owner', '#members');
    await owner.command('MODE #members +R\r\nPRIVMSG NickServ :REGISTER sesame owner@example.org');
    await owner.waitFor(/ 900 /);
    const { port, tlsPort } = server;
    const channels = ['#members'];
    const plain = (password) => diagnose({ port, sasl: { account: 'owner', password } }, { channels });
    const tls = { verify: false, ...makeCertificate(server.folder, 'unknown') };

    expect(await plain('sesame')).toMatchObject({ SASL: like(/^ok/), 'channel #members': like(/^ok/) });
    expect((await plain('guess')).SASL).toMatch(/^fail.*irc\.sasl\.password/);
    expect((await diagnose({ port: tlsPort, tls, sasl: { mechanism: 'EXTERNAL' } })).SASL).toMatch(
      /^fail.*CERT ADD/,
    );
    expect((await diagnose({ port }, { channels }))['channel #members']).toMatch(/^warn.*477.*wants a login/);
    await server.atheme.kill();
    expect((await plain('sesame')).SASL).toMatch(/^fail.*services may be down/);
  });

  it('names the fault of each channel, and says nothing in any', async () => {
    const { server, olga } = await populate('InspIRCd');
    const modes = {
      banned: '+b bot!*@*',
      invite: '+i',
      keyed: '+k a',
      full: '+l 1',
      quiet: '+m',
      open: '+kH a 9:1h',
    };
    for (const [name, mode] of Object.entries(modes))
      await olga.command(`JOIN #${name}\r\nMODE #${name} ${mode}`);
    const channels = [
      '#banned',
      '#invite',
      '#keyed',
      '#full',
      '#quiet',
      '#lobby',
      { channel: '#open', key: 'a' },
    ];
    expect(await diagnose({ port: server.port }, { channels, catchUp: true })).toMatchObject({
      'channel #banned': like(/^fail.*474.*lift the ban/),
      'channel #invite': like(/^fail.*473.*invite the bot/),
      'channel #keyed': like(/^fail.*475.*"key"/),
      'channel #full': like(/^fail.*471.*raise its limit/),
      'channel #quiet': like(/^warn.*moderated/),
      'channel #lobby': like(/^warn.*keeps no history/),
      'channel #open': like(/^ok/),
    });
    await olga.command('');
    expect(olga.heard).toEqual([]);
  });

  it('goes unnoticed by a running gateway, and sees which channel that lacks', async () => {
    const { server, olga, events, messages, states, heard } = await onRealServer('InspIRCd');
    const findings = await diagnose({ port: server.port }, { channels: ['#lobby', '#other'] });
    expect(findings).toMatchObject({
      'channel #lobby': like(/^ok: bot is in it/),
      'channel #other': like(/^warn.*bot is online and not in it/),
    });
    const visitor = await startConnector(server, {}, ['#lobby'], { visiting: true });
    await visitor.say('#lobby', '!a test post');
    expect(await olga.waitFor(/a test post/)).toMatch(/^:bot-dr\d+!/);
    await visitor.connector.close({ reconnecting: false });
    await olga.say('#lobby', 'after');
    expect(await heard('after')).toMatchObject({ botNick: 'bot' });
    expect([events, messages.length, states.length]).toEqual([[], 1, 1]);
  });

  it('sees from outside that a running gateway has no voice in a moderated channel', async () => {
    const { server, olga } = await onRealServer('InspIRCd', { channels: ['#lobby', '#other'] });
    await olga.command('MODE #lobby +m\r\nMODE #other +mv bot');
    expect(await diagnose({ port: server.port }, { channels: ['#lobby', '#other'] })).toMatchObject({
      'channel #lobby': like(/^warn.*moderated/),
      'channel #other': like(/^ok/),
    });
  });

  it('names a reserved nick, and channels that forward, want TLS or are too many', async () => {
    const config = '<badnick nick="bot" reason="Reserved">';
    const options = { modules: ['redirect', 'sslmodes', 'samode'], config };
    const server = await forThisTest(startInspircd(options));
    const olga = await personIn(server, 'olga', '#guests,#full');
    await olga.command('MODE #full +lL 1 #guests');
    await startConnector({ port: server.tlsPort }, { tls: { verify: false } }, ['#tls'], {
      ident: { nick: 'keeper' },
    });
    await olga.command('OPER root root\r\nSAMODE #tls +z');
    const channels = ['#full', '#tls', ...named('#c', 201)];
    expect(await diagnose({ port: server.port }, { channels })).toMatchObject({
      nick: like(/^warn.*ident\.nick/),
      'channel #full': like(/^fail.*470.*sends the bot elsewhere/),
      'channel #tls': like(/^fail.*489.*irc\.ssl/),
      'channel #c200': like(/^fail.*405.*no more channels/),
    });
  });

  it.each([
    ['refuses every nick', 'NICK', (client) => client.numeric(432, 'x :Bad'), 'login', /another ident\.nick/],
    ['drops it after the login', 'WHOIS', (client) => client.socket.end(), 'connection', /dropped/],
  ])('names a server that %s', async (_, command, handler, check, fix) => {
    const handlers = { ...offering('batch'), [command]: handler };
    const { port } = await forThisTest(startScriptedIrc({ handlers }));
    expect((await diagnose({ port }))[check]).toMatch(new RegExp(`^fail.*${fix.source}`));
  });

  it('names a certificate that has expired', async () => {
    const { cert, key } = makeCertificate(folderForThisTest(), 'old');
    execFileSync('openssl', ['x509', '-in', cert, '-signkey', key, '-days', '0', '-out', `${cert}.old`]);
    const server = createServer({ cert: readFileSync(`${cert}.old`), key: readFileSync(key) });
    await once((await forThisTest(server)).listen(0, '127.0.0.1'), 'listening');
    const irc = { port: server.address().port, tls: { ca: `${cert}.old` } };
    await expect.poll(async () => (await diagnose(irc)).TLS).toMatch(/^fail.*must be renewed/);
  });

  it('sees through a bouncer without a network', async () => {
    const server = await forThisTest(startInspircd());
    const { port, password } = await forThisTest(startZnc({ port: server.linkPort }));
    expect((await diagnose({ port, password })).login).toMatch(/^fail.*Connect the bouncer/);
  });

  it('leaves a silent server when time is up', async () => {
    const timeUp = new AbortController();
    const irc = await forThisTest(startScriptedIrc({ handlers: { USER: () => timeUp.abort() } }));
    expect(await diagnose({ port: irc.port }, { signal: timeUp.signal })).toEqual({});
    await expect.poll(() => irc.clients[0].socket.closed).toBe(true);
  });
});

describe.each(Object.entries(PROXY_SERVERS))('a proxy of the kind %s', (_, startProxyServer) => {
  it('carries the gateway and the doctor, with TLS, and its refusal is named', async () => {
    const [server, proxy] = await Promise.all([
      forThisTest(startInspircd()),
      forThisTest(startProxyServer()),
    ]);
    const irc = {
      host: 'localhost',
      port: server.tlsPort,
      tls: { fingerprint: fingerprintOf(server.certificate) },
    };
    const { control, states } = await startBot(server, { irc, proxy: proxy.url });
    proxy.drop();
    await expect.poll(() => states.at(-1)).toMatchObject({ action: 'reconnect' });
    await expectChannels(control, ['#lobby']);
    expect((await diagnose(irc, { proxy: proxy.url })).login).toMatch(/^ok/);
    expect(proxy.tunnels).toEqual(Array(3).fill(`localhost:${server.tlsPort}`));
    expect((await diagnose(irc, { proxy: proxy.urlWith('guess') })).connection).toMatch(/^fail.*proxy/);
  });
});
