// Real Atheme services, linked to a real InspIRCd.
import { describe, expect, it } from 'vitest';
import { makeCertificate } from '../support/irc-servers.js';
import { canLinkAtheme, startInspircdWithAtheme } from '../support/irc-services.js';
import { forThisTest, personIn } from '../support/stack.js';
import { fingerprintOf, startBot } from './harness.js';

const IDENTIFY = [
  { action: 'msg', msg: { channel: 'NickServ', msg: 'IDENTIFY sesame' } },
  { action: 'join', join: [{ channel: '#members' }] },
];

/** The nick `bot` is registered and protected, and `ghost` has it. Only accounts may join `#members`. */
async function startNetwork(options) {
  const server = await forThisTest(startInspircdWithAtheme(options));
  const [ghost, olga] = await Promise.all([personIn(server, 'bot'), personIn(server, 'olga', '#members')]);
  await olga.command('MODE #members +R');
  await ghost.say('NickServ', 'REGISTER sesame bot@example.org');
  await ghost.say('NickServ', 'SET ENFORCE ON');
  await ghost.waitFor(/ENFORCE.* has been set/);
  const dropGhost = async () => {
    ghost.write('QUIT');
    await ghost.waitFor(/^ERROR/);
  };
  const whois = async () => (await olga.command('WHOIS bot')).join('\n');
  const expectLoggedIn = () => expect.poll(whois).toMatch(/ 319 .*#members[^]* 330 olga bot bot /);
  return { server, ghost, olga, dropGhost, expectLoggedIn };
}

describe.runIf(canLinkAtheme())('SASL', () => {
  it('logs in by PLAIN, and stays out with a wrong password', async () => {
    const { server, dropGhost, expectLoggedIn } = await startNetwork();
    await dropGhost();
    const wrong = await startBot(server, { irc: { sasl: { password: 'guess' } } }, { ready: false });
    await wrong.logged(/SASL failed/);
    await wrong.stop();
    await startBot(server, { irc: { sasl: { password: 'sesame' } }, channels: ['#members'] });
    await expectLoggedIn();
  });

  it('logs in by EXTERNAL, and takes the nick as soon as a ghost in no channel of ours has gone', async () => {
    const { server, ghost, dropGhost, expectLoggedIn } = await startNetwork();
    const certificate = makeCertificate(server.folder, 'bot');
    await ghost.say('NickServ', `CERT ADD ${fingerprintOf(certificate).replaceAll(':', '').toLowerCase()}`);
    await ghost.waitFor(/Added fingerprint/);
    const tls = { ca: server.certificate.cert, ...certificate };
    const irc = { tls, sasl: { mechanism: 'EXTERNAL' }, pingInterval: 3600, pingTimeout: 7200 };
    const { logged } = await startBot({ port: server.tlsPort }, { irc, channels: ['#members'] });
    await logged(/Connected as bot_/);
    await dropGhost();
    await expectLoggedIn();
  });
});

describe.runIf(canLinkAtheme())('NickServ', () => {
  it('takes the identify step, and the bot joins a channel that needs it', async () => {
    const { server, dropGhost, expectLoggedIn } = await startNetwork();
    await dropGhost();
    await startBot(server, { channels: [], postConnect: IDENTIFY, irc: { autoRejoinWait: 3_600_000 } });
    await expectLoggedIn();
  });

  it('is asked again once a ghost has gone, and until then the status names the channel', async () => {
    const { server, dropGhost, expectLoggedIn } = await startNetwork();
    const connection = { channels: [], postConnect: IDENTIFY, irc: { autoRejoinWait: 3_600_000 } };
    const { chat } = await startBot(server, connection);
    const status = async () => (await chat.discover())[0]?.connections;
    await expect.poll(status).toMatchObject([{ nick: 'bot_', missingChannels: ['#members'] }]);
    await dropGhost();
    await expectLoggedIn();
    await expect.poll(status).toMatchObject([{ nick: 'bot', missingChannels: [] }]);
  });

  it('removes the ghost when a step tells it to', async () => {
    const { server, ghost, expectLoggedIn } = await startNetwork();
    const step = { action: 'msg', msg: { channel: 'NickServ', msg: 'GHOST bot sesame' } };
    await startBot(server, { channels: [], postConnect: [step, ...IDENTIFY] });
    await ghost.waitFor(/^ERROR .*GHOST/);
    await expectLoggedIn();
  });

  it('renames a bot that has not identified, which wins its nick back when the hold ends', async () => {
    const { server, olga, dropGhost, expectLoggedIn } = await startNetwork({ enforceSeconds: 1 });
    await olga.command('JOIN #lobby');
    await dropGhost();
    const { send } = await startBot(server, { channels: ['#lobby', '#members'], irc: { pingInterval: 0.2 } });
    await olga.waitFor(/^:bot!\S+ NICK :?Guest\d+$/);
    await send('NickServ', 'IDENTIFY bot sesame');
    await send('NickServ', 'RELEASE bot sesame');
    await olga.waitFor(/^:Guest\d+!\S+ NICK :?bot$/);
    await expectLoggedIn();
  });
});
