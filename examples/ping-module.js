// A bot module that works on every platform. Run it with: NATS_HOST=localhost node examples/ping-module.js
import { ChatClient } from 'chat-gateway/client';
import { connect } from 'nats';

const nats = await connect({ servers: process.env.NATS_HOST, token: process.env.NATS_TOKEN });
const chat = new ChatClient(nats);

chat.onMessage(async (message) => {
  const command = message.text.trim();
  if (command === '!ping') {
    await chat.reply(message, 'pong');
  } else if (command === '!users') {
    const users = await chat.listUsers(message);
    const names = users.map((user) => user.nick + (user.isChannelAdmin ? ' (admin)' : '')).sort();
    await chat.reply(message, `${names.length} here: ${names.slice(0, 50).join(', ')}`);
  } else if (command === '!admin') {
    const { isChannelAdmin } = await chat.getModes(message, message.nick);
    await chat.reply(message, `You are **${isChannelAdmin ? 'an' : 'no'} admin** here`, {
      format: 'markdown',
    });
  }
});

await nats.flush();
console.log('The module answers !ping, !users and !admin.');
