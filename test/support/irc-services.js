// Real programs that stand beside an IRC server: Atheme's services, and the bouncer ZNC.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, Server } from '../../scripts/servers.js';
import { hasInspircd3, startInspircd } from './irc-servers.js';

/** Each comes after those that it needs, since an unpacked Atheme cannot find them by itself. */
const ATHEME_MODULES =
  `transport/rfc1459 protocol/base36uid protocol/inspircd backend/corestorage backend/opensex crypto/pbkdf2v2 nickserv/main nickserv/register nickserv/identify
  nickserv/ghost nickserv/cert nickserv/set_core nickserv/enforce saslserv/main saslserv/plain
  saslserv/external`.split(/\s+/);

/** InspIRCd 4 refuses the link protocol of Atheme 7.2, and Debian 13 has those two. */
export const canLinkAtheme = hasInspircd3;

/** An InspIRCd with NickServ and SASL. A protected nick is taken from a stranger after `enforceSeconds`. */
export async function startInspircdWithAtheme({ enforceSeconds = 30 } = {}) {
  const server = await startInspircd({
    modules: ['spanningtree', 'services_account', 'sasl', 'svshold', 'servprotect', 'monitor', 'redirect'],
    config: ({ linkPort }) => `<bind address="127.0.0.1" port="${linkPort}" type="servers">
<link name="services.test" ipaddr="127.0.0.1" port="1" allowmask="127.0.0.1" sendpass="link" recvpass="link">
<uline server="services.test" silent="yes">
<sasl target="services.test" requiressl="no">`,
  });
  const atheme = new Server('atheme-services', server.linkPort, /finished synching|end of burst/i);
  const config = `${ATHEME_MODULES.map((name) => `loadmodule "${atheme.modules}/${name}";`).join('\n')}
serverinfo {
  name = "services.test"; desc = "Services"; numeric = "3AA"; netname = "Test"; recontime = 1; auth = none;
  adminname = "Nobody"; adminemail = "nobody@example.org"; registeremail = "nobody@example.org";
  hidehostsuffix = "users.test"; loglevel = { error; info; network; }; maxlogins = 20; maxusers = 20;
  mdlimit = 30; emaillimit = 10; emailtime = 300; casemapping = rfc1459;
};
uplink "irc.test" { host = "127.0.0.1"; port = ${server.linkPort}; password = "link"; };
nickserv {
  nick = "NickServ"; user = "NickServ"; host = "services.test"; real = "Nicks"; maxnicks = 5;
  enforce_delay = ${enforceSeconds}; enforce_prefix = "Guest";
};
saslserv { nick = "SaslServ"; user = "SaslServ"; host = "services.test"; real = "SASL"; };
general { flood_msgs = 0; commit_interval = 5; };
`;
  const inFolder = (name) => join(atheme.folder, name);
  atheme.write('services.db', 'DBV 12\n');
  const files = ['-c', atheme.write('atheme.conf', config), '-l', inFolder('log'), '-p', inFolder('pid')];
  await atheme.start(['-n', '-D', atheme.folder, ...files]);
  const stopServer = server.stop.bind(server);
  return Object.assign(server, { atheme, stop: () => Promise.all([atheme.stop(), stopServer()]) });
}

/**
 * A ZNC that is on `network` as `bot`. Its `password` is the server password of a client. With `keepsBuffers`, it
 * also records while a client is attached.
 */
export async function startZnc(network, { channels = [], keepsBuffers = false } = {}) {
  const znc = new Server('znc', await freePort(), /ZNC [\d.]+.* - https/);
  mkdirSync(join(znc.folder, 'configs'));
  // It does not start without modules, and an unpacked ZNC finds them only here.
  symlinkSync(znc.modules, join(znc.folder, 'modules'));
  znc.write(
    'configs/znc.conf',
    `Version = 1.8.2
ConnectDelay = 1
ServerThrottle = 0
AnonIPLimit = 0
<Listener l>
  Host = 127.0.0.1
  Port = ${znc.port}
  IPv6 = false
</Listener>
<User owner>
  Pass = plain#sesame
  Nick = bot
  Ident = bot
  AutoClearChanBuffer = ${!keepsBuffers}
  AutoClearQueryBuffer = ${!keepsBuffers}
  <Network test>
    FloodRate = -1
    Server = 127.0.0.1 ${network.port}
    ${channels.map((channel) => `<Chan ${channel}>\n</Chan>`).join('\n')}
  </Network>
</User>
`,
  );
  znc.password = 'owner/test:sesame';
  return znc.start(['--foreground', '--no-color', '--datadir', znc.folder]);
}
