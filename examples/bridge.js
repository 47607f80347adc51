// Joins channels on any platforms, under people's own names. Give each channel as its envelopes name it:
// NATS_HOST=localhost node examples/bridge.js 'irc/libera/#lobby' discord/main/1234567890 slack/work/C0123ABCD
import { ChatClient } from 'chat-gateway/client';
import { connect } from 'nats';

const places = process.argv.slice(2).map((name) => {
  const [platform, instance, ...channel] = name.split('/');
  return { platform, instance, channel: channel.join('/') };
});
const keyOf = ({ platform, instance, channel }) => `${platform}/${instance}/${channel.toLowerCase()}`;

const { NATS_HOST: servers, NATS_TOKEN: token } = process.env;
const nats = await connect({ servers, token, maxReconnectAttempts: -1 });
const chat = new ChatClient(nats);

// There is no loop, since a gateway never publishes what it posted, under any name.
chat.onMessage(async (message) => {
  const others = places.filter((place) => keyOf(place) !== keyOf(message));
  // A click, a slash command, and words for a channel's operators alone are not said to all.
  if (others.length === places.length || message.interaction || message.audience) return;
  const words = message.plainText ?? message.text;
  const links = (message.attachments ?? []).map(({ url }) => url);
  const text = [message.action ? `* ${words}` : words, ...links].join('\n').trim();
  // Anyone can take another's display name, but not their nick.
  if (text) await Promise.all(others.map((place) => chat.send(place, text, { as: { name: message.nick } })));
});

await nats.flush();
console.log(`The bridge joins ${places.length} channels.`);
