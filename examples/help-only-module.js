// A module with no client and no knowledge of slash commands. It describes its command, and replies by channel.
// With commands.native, people can pick it from the menu. Run it with: NATS_HOST=localhost node examples/help-only-module.js
import { connect } from 'nats';

const nats = await connect({ servers: process.env.NATS_HOST, token: process.env.NATS_TOKEN });
const publish = (subject, payload) => nats.publish(subject, JSON.stringify(payload));

const params = [{ param: 'text', required: true, descr: 'What to shout' }];
const describe = () =>
  publish('help.update', { from: 'shout', help: [{ command: 'shout', descr: 'Say it louder', params }] });
nats.subscribe('help.updateRequest', { callback: describe });
describe();

const messages = nats.subscribe('chat.message.incoming.>');
await nats.flush();
console.log('The module answers shout.');

for await (const message of messages) {
  const { platform, instance, channel, nick, text } = message.json();
  const words = /^!shout (.+)/.exec(text)?.[1];
  if (!words) continue;
  publish(`chat.message.outgoing.${platform}.${instance}.${channel}`, {
    channel,
    text: `${nick} shouts: ${words.toUpperCase()}`,
  });
}
