import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from '../../scripts/programs.js';
import { freePort, Server, startNgircd } from '../../scripts/servers.js';

const MODULES =
  `cap ircv3 ircv3_batch ircv3_servertime ircv3_msgid ircv3_ctctags ircv3_echomessage ircv3_accounttag
  uhnames chanhistory customprefix botmode ssl_gnutls sslinfo chghost stripcolor nonicks callerid permchannels`.split(
    /\s+/,
  );

/** InspIRCd 4 knows only ASCII case by itself. */
const RFC1459_CODEPAGE = `<module name="codepage"><codepage name="rfc1459">
<cpchars index="45"><cpchars begin="48" end="57"><cpchars begin="65" end="125" front="yes">
${Array.from({ length: 29 }, (_, at) => `<cpcase upper="${65 + at}" lower="${97 + at}">`).join('')}`;

export function hasInspircd3() {
  return /-3\./.test(
    execFileSync(findProgram('inspircd') ?? 'inspircd', ['--version'], { encoding: 'utf8' }),
  );
}

/** A self-signed certificate for loopback. */
export function makeCertificate(folder, name) {
  const [cert, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name}`;
  const names = ['-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync('openssl', [...request.split(' '), ...names, '-out', cert, '-keyout', key], {
    stdio: 'ignore',
  });
  chmodSync(key, 0o644);
  return { cert, key };
}

/**
 * `port` and `tlsPort` have no flood limits, and `limitedPort` has those that Debian ships. `history` names channels
 * that always exist, each with its `+H` such as `50:1h`. `config` is more of it, or a function from the server to that.
 */
export async function startInspircd({
  caseMapping = 'rfc1459',
  password = '',
  history = {},
  modules = [],
  config: more = '',
} = {}) {
  const server = new Server('inspircd', await freePort(), /InspIRCd is now running/);
  const isVersion3 = hasInspircd3();
  for (const name of ['tlsPort', 'limitedPort', 'linkPort']) server[name] = await freePort();
  server.certificate = makeCertificate(server.folder, 'server');
  const access = `allow="*" password="${password}" resolvehostnames="no" useident="no" localmax="1000" globalmax="1000" maxchans="200"`;
  const permanent = Object.entries(history).map(
    ([channel, kept]) => `<permchannels channel="${channel}" modes="PntH ${kept}">`,
  );
  const config = `
<server name="irc.test" id="1AA" description="A server on loopback" network="Test">
<path datadir="${server.folder}" logdir="${server.folder}" runtimedir="${server.folder}"
  ${server.modules ? `moduledir="${server.modules}"` : ''}>
<options casemapping="${caseMapping}" prefixpart="" suffixpart="">
${!isVersion3 && caseMapping === 'rfc1459' ? RFC1459_CODEPAGE : ''}
<sslinfo localsecure="no">
<dns server="127.0.0.1">
<bind address="127.0.0.1" port="${server.port},${server.limitedPort}" type="clients">
<bind address="127.0.0.1" port="${server.tlsPort}" type="clients" sslprofile="tls">
<sslprofile name="tls" provider="gnutls" certfile="${server.certificate.cert}" keyfile="${server.certificate.key}"
  dhfile="" hash="sha256" requestclientcert="yes">
<connect name="debian" ${access} port="${server.limitedPort}"
  threshold="10" hardsendq="262144" softsendq="8192" recvq="8192">
<connect name="open" ${access}
  fakelag="no" threshold="1000000" commandrate="1000000000" recvq="1M" softsendq="8M" hardsendq="8M">
<chanhistory maxlines="5000">
${permanent.join('\n')}
${typeof more === 'function' ? more(server) : more}
<class name="all" commands="*" privs="*" usermodes="*" chanmodes="*">
<type name="Admin" classes="all">
<oper name="root" password="root" host="*@*" type="Admin">
<customprefix name="founder" letter="q" prefix="~" rank="50000" ranktoset="30000">
<customprefix name="halfop" letter="h" prefix="%" rank="20000" ranktoset="30000">
${[...MODULES, ...modules, isVersion3 ? 'namesx' : 'multiprefix'].map((name) => `<module name="${name}">`).join('\n')}
`;
  return server.start([
    '--nofork',
    '--nopid',
    '--runasroot',
    `--config=${server.write('inspircd.conf', config)}`,
  ]);
}

export const IRC_SERVERS = { ngircd: startNgircd, InspIRCd: startInspircd };
