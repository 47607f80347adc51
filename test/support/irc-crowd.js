import { connect } from 'node:net';
import { Person } from '../../scripts/irc-person.js';
import { startInspircd } from './irc-servers.js';

const LINK = ({ linkPort }) => `<bind address="127.0.0.1" port="${linkPort}" type="servers">
<link name="crowd.test" ipaddr="127.0.0.1" port="1" allowmask="127.0.0.1" sendpass="link" recvpass="link">`;
const MEMBERS_PER_LINE = 30;
/** An idle InspIRCd sleeps for a second before it reads what did not fit its buffer of 10 KiB. */
const LINES_PER_READ = 25;

/** About as long as people's nicks, idents and hosts are on a public network. */
export function crowdMember(index) {
  const nick = `somebody${index}`;
  return { nick, ident: `~id${index}`, hostname: `host-${index}.customers.provider.example.org` };
}

/**
 * A real InspIRCd, with `size` people on a linked server who are in each of `channels`. Every hundredth is an
 * operator there.
 */
export async function startCrowdedInspircd(size, channels, options) {
  const server = await startInspircd({ modules: ['spanningtree'], config: LINK, ...options });
  const link = new Person(connect({ port: server.linkPort, host: '127.0.0.1' }), 'crowd.test');
  link.on('line', (line) => line.startsWith(':1AA PING ') && link.write(':2AA PONG 1AA'));
  link.write('CAPAB START 1205\r\nCAPAB END\r\nSERVER crowd.test link 0 2AA :The crowd');
  await link.waitFor(/^SERVER /);

  const now = Math.floor(Date.now() / 1000);
  const idOf = (index) => `2AAA${String(index).padStart(5, '0')}`;
  const tell = async (lines) => {
    for (let at = 0; at < lines.length; at += LINES_PER_READ) {
      const from = link.lines.length;
      const some = [...lines.slice(at, at + LINES_PER_READ), 'PING 1AA'];
      link.write(some.map((line) => `:2AA ${line}`).join('\r\n'));
      await link.waitFor(/^:1AA PONG /, from);
    }
  };
  const indexes = Array.from({ length: size }, (_, index) => index);
  const people = indexes.map((index) => {
    const { nick, ident, hostname } = crowdMember(index);
    return `UID ${idOf(index)} ${now} ${nick} ${hostname} ${hostname} ${ident} 127.0.0.2 ${now} +i :Some Body`;
  });
  const members = indexes.map((index) => `${index % 100 === 0 ? 'o' : ''},${idOf(index)}`);
  const joins = [];
  for (const channel of channels)
    for (let at = 0; at < size; at += MEMBERS_PER_LINE)
      joins.push(`FJOIN ${channel} ${now} +nt :${members.slice(at, at + MEMBERS_PER_LINE).join(' ')}`);
  await tell([`BURST ${now}`, ...people, ...joins, 'ENDBURST']);

  return Object.assign(server, {
    /** Such as `-o`. Resolves when the server has applied it. */
    setRank: (channel, change, index) => tell([`FMODE ${channel} ${now} ${change} ${idOf(index)}`]),
    say: (channel, text, index) => link.write(`:${idOf(index)} PRIVMSG ${channel} :${text}`),
  });
}
