// Bolt in Socket Mode wired straight to nats, with no checks: what the gateway is measured against.
import { randomUUID } from 'node:crypto';
import { App } from '@slack/bolt';
import { connect } from 'nats';

const { botToken: token, appToken, apiUrl: slackApiUrl } = JSON.parse(process.env.BLOCK);
const nats = await connect({ servers: process.env.NATS_HOST });
const [botId, botUserId] = process.env.BOT.split(' ');
const app = new App({
  token,
  appToken,
  botId,
  botUserId,
  socketMode: true,
  clientOptions: { slackApiUrl },
  logLevel: 'error',
});
const moduleUUID = randomUUID();

app.message(async ({ message }) => {
  const { channel, user, text, ts } = message;
  const subject = `chat.message.incoming.slack.bench.c0.${channel}.${user}`;
  // prettier-ignore
  nats.publish(subject, JSON.stringify({
    type: 'chat.message.incoming', producer: 'slackClient', subject, moduleUUID, trace: randomUUID(),
    platform: 'slack', network: 'bench', instance: 'c0', channel, channelName: channel, user, nick: user,
    ident: user, userHost: 'slack', text, messageId: ts, botNick: 'bot',
    timestamp: new Date(ts * 1000).toISOString(), isDirect: false, rawEvent: message,
  }));
});
await app.start();

for await (const message of nats.subscribe('chat.message.outgoing.slack.>')) {
  const { channel, text } = message.json();
  await app.client.chat.postMessage({ channel, text });
  message.respond('{"ok":true}');
}
