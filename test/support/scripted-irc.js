import { once } from 'node:events';
import { createServer } from 'node:net';
import { freePort } from '../../scripts/servers.js';

const DEFAULT_SUPPORT =
  'CASEMAPPING=rfc1459 CHANTYPES=# PREFIX=(qaohv)~&@%+ CHANMODES=beI,k,l,imnt STATUSMSG=@+';

/**
 * An IRC server for what real ones cannot be made to do. It registers, joins, and answers PING and WHO. A function
 * in `handlers`, under a command's name, replaces that: it gets the client, the parameters, and the usual behaviour.
 * `admit` decides when a line is dealt with.
 */
export async function startScriptedIrc({
  handlers = {},
  support = DEFAULT_SUPPORT,
  members = [],
  port,
  record = true,
  admit = (_, handle) => handle(),
} = {}) {
  const usual = {
    CAP: (client, [step]) => step === 'LS' && client.send(':irc.test CAP * LS :'),
    NICK(client, [nick]) {
      if (client.welcomed) client.send(`:${client.mask} NICK ${nick}`);
      Object.assign(client, { nick, mask: `${nick}!bot@bot.test` });
    },
    USER: (client) => client.welcome(),
    PING: (client, [token]) => client.send(`:irc.test PONG irc.test :${token}`),
    JOIN(client, [channels]) {
      for (const channel of channels.split(',')) {
        client.send(`:${client.mask} JOIN ${channel}`);
        client.sendNames(channel, script.members);
      }
    },
    NAMES: (client, [channel]) => client.sendNames(channel, script.members),
    PART: (client, [channel]) => client.send(`:${client.mask} PART ${channel}`),
    WHO: (client, [target]) => client.sendWho(target, script.members),
    QUIT: (client) => client.socket.end(),
  };

  const server = createServer({ noDelay: true }, (socket) => {
    const client = {
      socket,
      send: (line) => void socket.write(`${line}\r\n`),
      numeric: (number, rest) => client.send(`:irc.test ${number} ${client.nick ?? '*'} ${rest}`),
      welcome() {
        client.welcomed = true;
        client.numeric('001', ':Welcome');
        client.numeric('005', `${support} :are supported`);
        client.numeric('376', ':End of MOTD');
      },
      /** Each entry is a nick, perhaps after prefixes such as `@`. */
      sendNames(channel, entries) {
        const names = entries.length > 0 ? entries.map((entry) => entry.replace('*', '')) : [client.nick];
        for (let at = 0; at < names.length; at += 25)
          client.numeric('353', `= ${channel} :${names.slice(at, at + 25).join(' ')}`);
        client.numeric('366', `${channel} :End of NAMES`);
      },
      /** Asked about a nick, it shows that person in `#lobby`. */
      sendWho(target, entries) {
        const channel = /^[#&]/.test(target) ? target : '#lobby';
        for (const entry of entries) {
          const [, flags, nick] = /^([~&@%+*]*)(.*)/.exec(entry);
          if (channel !== target && nick.toLowerCase() !== target.toLowerCase()) continue;
          client.numeric(
            '352',
            `${channel} ~${nick} ${nick}.example.org irc.test ${nick} H${flags} :0 Real Name`,
          );
        }
        client.numeric('315', `${target} :End of WHO`);
      },
    };
    script.clients.push(client);
    let partial = '';
    socket.setEncoding('utf8').on('error', () => {});
    socket.on('data', (chunk) => {
      const lines = (partial + chunk).split('\r\n');
      partial = lines.pop();
      socket.cork();
      for (const line of lines) {
        if (record) script.lines.push(line);
        const [, head, trailing] = /^(?:@\S+ )?(.*?)(?: :(.*))?$/s.exec(line);
        const [command, ...parameters] = [...head.split(' '), ...(trailing === undefined ? [] : [trailing])];
        const asUsual = () => usual[command]?.(client, parameters);
        admit(client, () => (script.handlers[command] ?? asUsual)(client, parameters, asUsual));
      }
      socket.uncork();
    });
  });

  const script = {
    port: port ?? (await freePort()),
    handlers,
    members,
    /** Every line from every client. */
    lines: [],
    clients: [],
    /** To the newest client. */
    send: (line) => script.clients.at(-1).send(line),
    /** The text of each PRIVMSG to a target. */
    said(target = '#lobby') {
      const head = `PRIVMSG ${target} :`;
      return script.lines.filter((line) => line.startsWith(head)).map((line) => line.slice(head.length));
    },
    drop: () => script.clients.forEach(({ socket }) => socket.destroy()),
    async stop() {
      script.drop();
      await new Promise((resolve) => server.close(resolve));
    },
  };
  await once(server.listen(script.port, '127.0.0.1'), 'listening');
  return script;
}
