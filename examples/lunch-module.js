// Slash commands, a card with buttons, a private reply, a file and a streamed answer, on every platform.
// Run it with: NATS_HOST=localhost node examples/lunch-module.js
import { setTimeout as sleep } from 'node:timers/promises';
import { ChatClient } from 'chat-gateway/client';
import { connect } from 'nats';

const DISHES = { soup: 'Tomato and basil', pasta: 'With lemon and peas', salad: 'Lentils and feta' };
const RECIPE = 'Chop an onion.\nFry it gently.\nAdd six tomatoes.\nSimmer, blend and serve.';

const { NATS_HOST: servers, NATS_TOKEN: token } = process.env;
const nats = await connect({ servers, token, maxReconnectAttempts: -1 });
const chat = new ChatClient(nats, { moduleName: 'lunch' });

chat.command({ name: 'lunch', description: "Show today's dishes" }, (message, { prefix }) =>
  chat.reply(message, 'What will you have?', {
    card: {
      title: 'Lunch today',
      color: '#2e8b57',
      fields: Object.entries(DISHES).map(([name, value]) => ({ name, value })),
    },
    buttons: Object.keys(DISHES).map((dish) => ({ label: dish, command: `${prefix}order ${dish}` })),
  }),
);

// This hears a click, a slash command and typed text alike.
chat.command(
  { name: 'order', description: 'Order a dish', params: [{ name: 'dish', required: true }] },
  (message, { params: { dish } }) => {
    const answer = Object.hasOwn(DISHES, dish) ? `One ${dish}, coming up.` : `We have no ${dish} today.`;
    return chat.reply(message, answer, { visibleTo: message.nick });
  },
);

chat.command({ name: 'menu', description: 'Get the menu as a file' }, async (message) => {
  const csv = Object.entries(DISHES).join('\n');
  const file = { name: 'menu.csv', contentType: 'text/csv', data: Buffer.from(csv) };
  try {
    await chat.reply(message, 'Here is the menu.', { files: [file] });
  } catch (error) {
    if (error.code !== 'unsupported') throw error;
    await chat.reply(message, csv);
  }
});

chat.command({ name: 'recipe', description: 'Learn to make the soup' }, (message) =>
  chat.stream(message, wordByWord(RECIPE)),
);

/** Stands in for a language model, or anything else that takes its time. */
async function* wordByWord(text) {
  for (const word of text.split(/(?<=\s)/)) yield await sleep(100, word);
}

await nats.flush();
console.log('The module answers lunch, order, menu and recipe.');
