// discord.js wired straight to nats, with no checks: what the gateway is measured against.
import { randomUUID } from 'node:crypto';
import { Client, GatewayIntentBits as Intent } from 'discord.js';
import { connect } from 'nats';

const { token, apiUrl, requestsPerSecond } = JSON.parse(process.env.BLOCK);
const nats = await connect({ servers: process.env.NATS_HOST });
const client = new Client({
  intents: [Intent.Guilds, Intent.GuildMessages, Intent.MessageContent],
  rest: { api: apiUrl, globalRequestsPerSecond: requestsPerSecond },
});
const moduleUUID = randomUUID();

client.on('messageCreate', ({ author, channel, content: text, id, createdAt }) => {
  if (author.id === client.user.id) return;
  const subject = `chat.message.incoming.discord.bench.c0.${channel.id}.${author.id}`;
  // prettier-ignore
  nats.publish(subject, JSON.stringify({
    type: 'chat.message.incoming', producer: 'discordClient', subject, moduleUUID, trace: randomUUID(),
    platform: 'discord', network: 'bench', instance: 'c0', channel: channel.id, channelName: channel.name,
    user: author.username, nick: author.username, ident: author.id, userHost: 'discord', text, messageId: id,
    botNick: client.user.username, timestamp: createdAt.toISOString(), isDirect: false, rawEvent,
  }));
});
// The library gives the event as it came just before it gives its own object for it.
let rawEvent;
client.on('raw', (packet) => (rawEvent = packet.d));
await Promise.all([new Promise((resolve) => client.once('clientReady', resolve)), client.login(token)]);

for await (const message of nats.subscribe('chat.message.outgoing.discord.>')) {
  const { channel, text } = message.json();
  await client.channels.cache.get(channel).send(text);
  message.respond('{"ok":true}');
}
