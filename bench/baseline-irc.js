// The two libraries wired straight together, with no checks: what the gateway is measured against.
import { randomUUID } from 'node:crypto';
import framework from 'irc-framework';
import { connect } from 'nats';

const nats = await connect({ servers: process.env.NATS_HOST });
const irc = new framework.Client();
const moduleUUID = randomUUID();

irc.on('registered', () => irc.join('#lobby'));
irc.on('privmsg', (event) => {
  const { nick, ident, hostname: userHost, target: channel, message: text } = event;
  const subject = `chat.message.incoming.irc.bench.c0.${channel}.${nick}`;
  // One literal: spreading several would slow the baseline down, and flatter the gateway.
  // prettier-ignore
  nats.publish(subject, JSON.stringify({
    type: 'chat.message.incoming', producer: 'ircClient', subject, moduleUUID, trace: randomUUID(), platform: 'irc',
    network: 'bench', instance: 'c0', channel, channelName: channel, user: nick, nick, ident, userHost, text,
    botNick: irc.user.nick, timestamp: new Date().toISOString(), isDirect: false, rawEvent: event,
  }));
});
nats.subscribe('chat.message.outgoing.irc.>', {
  callback(_, message) {
    const { channel, text } = message.json();
    irc.say(channel, text);
  },
});
nats.subscribe('control.chatConnectors.irc.c0', {
  callback(_, message) {
    const { channel, nick } = message.json().data;
    irc.who(channel, ({ users }) => {
      const modes = users.find((user) => user.nick === nick).channel_modes;
      message.respond(JSON.stringify({ channel, nick, modes, isChannelAdmin: modes.includes('o') }));
    });
  },
});
irc.connect({ host: '127.0.0.1', port: Number(process.env.IRC_PORT), nick: 'bot' });
