// Linechat from the people's side, for the conformance suite.
import { fileURLToPath } from 'node:url';
import { CHANNEL, startLinechat } from './server.js';

export async function createRig() {
  const token = 'rig-token';
  const server = await startLinechat({ token });
  const seenByAlice = [];
  server.people.set('alice', { deliver: (frame) => seenByAlice.push(frame) });
  server.people.set('olga', { admin: true, deliver() {} });

  return {
    platform: 'linechat',
    plugins: [fileURLToPath(new URL('index.js', import.meta.url))],
    connection: { linechat: { host: '127.0.0.1', port: server.port, token }, ident: { nick: 'bot' } },
    channel: CHANNEL,
    forbiddenChannel: '#closed',
    person: 'alice',
    admin: 'olga',

    say: (text) => server.post('alice', { to: CHANNEL, text }),
    sayInPrivate: (text) => server.post('alice', { to: 'bot', text }),
    sightings: () =>
      seenByAlice
        .filter(({ from }) => from === 'bot')
        .map(({ to, text }) => ({ where: to === CHANNEL ? 'channel' : 'private', text })),
    dropConnection: server.dropAll,
    isBotOnline: () => server.people.has('bot'),
    demoteAdmin: () => (server.people.get('olga').admin = false),
    stop: server.stop,
  };
}
