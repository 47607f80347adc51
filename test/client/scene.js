import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startStack } from '../support/stack.js';

export const LOBBY = { platform: 'irc', instance: 'test', channel: '#lobby' };

/** A gateway whose bot is in #lobby with olga, an operator, and alice. #closed refuses its messages. */
export async function startScene({ script, config, nats } = {}) {
  const handlers = {
    PRIVMSG: (client, [target]) =>
      target === '#closed' && client.numeric('404', '#closed :Cannot send to channel'),
  };
  const irc = await forThisTest(startScriptedIrc({ members: ['@olga', 'alice'], handlers, ...script }));
  const stack = await startStack({ connections: [ircConnection(irc)], ...config }, { nats });
  return { ...stack, irc, alice: (line) => irc.send(`:alice!al@alice.example.org ${line}`) };
}
