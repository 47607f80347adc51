import { Person } from '../../scripts/irc-person.js';
import { stripIrcCodes } from '../../shared/text/irc-codes.ts';
import { startProxy } from '../support/proxy.js';

export async function createIrcRig(startServer, irc = {}) {
  const server = await startServer();
  const link = await startProxy(server.port);
  const [olga, alice] = await Promise.all(['olga', 'alice'].map((nick) => Person.connect(server.port, nick)));
  await olga.command('JOIN #lobby,#other,#closed\r\nMODE #closed +nm');
  await alice.command('JOIN #lobby');
  // Only InspIRCd has this mode, which keeps history.
  if (server.limitedPort) await olga.command('MODE #lobby +H 50:1h');
  await olga.command('CAP REQ :message-tags');
  const tagsSeen = async (tag) => {
    await olga.command('');
    return olga.lines.filter((line) => line.includes(tag) && / TAGMSG :?#lobby/.test(line));
  };
  const isInChannel = async (channel, nick) =>
    (await olga.command(`WHO ${channel}`)).some((line) => / 352 /.test(line) && line.split(' ')[7] === nick);

  return {
    platform: 'irc',
    connection: {
      irc: { host: '127.0.0.1', port: link.port, autoReconnectWait: 100, floodControl: false, ...irc },
      ident: { nick: 'bot' },
      channels: ['#lobby'],
    },
    channel: '#lobby',
    forbiddenChannel: '#closed',
    otherChannel: '#other',
    person: 'alice',
    admin: 'olga',

    onBotConnected: () => olga.command('MODE #lobby +o bot'),
    say: (text) => alice.say('#lobby', text),
    sayInPrivate: (text) => alice.say('bot', text),
    sightings: () =>
      alice.heard.map(({ target, text }) => ({
        where: target === 'alice' ? 'private' : 'channel',
        text: stripIrcCodes(text),
      })),
    dropConnection: () => link.drop(),
    isBotOnline: () => isInChannel('#lobby', 'bot'),
    async stop() {
      link.stop();
      await server.stop();
    },

    demoteAdmin: () => olga.command('MODE #lobby -o olga'),
    cause: {
      join: () => alice.command('PART #lobby\r\nJOIN #lobby'),
      part: () => alice.command('PART #lobby :later'),
      quit: () => alice.write('QUIT :later'),
      kick: () => olga.command('KICK #lobby alice :out'),
      nick: () => alice.command('NICK alicia'),
      mode: () => olga.command('MODE #lobby +v alice'),
      topic: () => olga.command('TOPIC #lobby :news'),
      reaction: () => olga.command('@+reply=1;+draft/react=👍 TAGMSG #lobby'),
      notice: () => alice.command('NOTICE #lobby :!deploy'),
    },
    isInChannel,
    emoji: '👍',
    async reactionCount(messageId) {
      const count = async (tag) =>
        (await tagsSeen(`+draft/${tag}=👍`)).filter((line) => line.includes(`+reply=${messageId}`)).length;
      return (await count('react')) - (await count('unreact'));
    },
    sawTyping: async () => (await tagsSeen('+typing=active')).length > 0,
    topic: async () =>
      (await olga.command('TOPIC #lobby')).find((line) => / 332 /.test(line))?.split(' :')[1],
  };
}
