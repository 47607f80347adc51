// Three chat networks on loopback, with made-up people in them and a module that answers.
import { setTimeout as sleep } from 'node:timers/promises';
import { ChatClient } from 'chat-gateway/client';
import { connect } from 'nats';
import { startCommunity } from '../test/discord/community.js';
import { BOT } from '../test/slack/fake/index.js';
import { ALICE, GENERAL, startOffice } from '../test/slack/rig.js';
import { Person } from './irc-person.js';
import { startNats, startNgircd } from './servers.js';

const ANSWERS = {
  '!weather berlin': 'Berlin: 4 °C, light rain, wind 18 km/h from the west',
  '!seen tomas': 'tomas was last here 2 hours ago, saying "back after lunch"',
  '!roll 2d6': 'rolled 9 (4 + 5)',
};

const CONVERSATION = [
  ['mira', 'has anyone tried the new dice module?'],
  ['jonas', '!roll 2d6'],
  ['priya', 'same answer format on Discord and Slack, too'],
  ['mira', '!seen tomas'],
  ['kenji', 'he said he would review the reminder patch today'],
  ['jonas', '!weather berlin'],
  ['priya', 'good day to stay in and merge things'],
];

/** Resolves with the `environment` for a gateway, and `play`, which has everyone talk for that long. */
export async function startScene() {
  const [nats, irc, discord, slack] = await Promise.all([
    startNats(),
    startNgircd(),
    startCommunity(),
    startOffice(),
  ]);
  const people = {};
  for (const nick of ['mira', 'jonas', 'priya', 'kenji', 'sol']) {
    people[nick] = await Person.connect(irc.port, nick);
    await people[nick].command('JOIN #eevee,#games');
  }
  await people.mira.command('MODE #eevee +ov priya jonas');
  await people.sol.command('JOIN #staff');
  await people.sol.command('MODE #staff +i');
  slack.workspace.addChannel({ id: 'C0DEPLOYS', name: 'deploys', members: [BOT.id, ALICE] });

  const commands = { commonPrefixRegex: '^!' };
  const connections = [
    {
      name: 'home',
      network: 'irc.example.org',
      irc: { host: '127.0.0.1', port: irc.port },
      ident: { nick: 'eevee' },
      channels: ['#eevee', '#games', '#staff'],
    },
    { name: 'community', discord: { token: discord.fake.token, apiUrl: discord.fake.apiUrl } },
    { name: 'work', slack: slack.config },
  ].map((connection) => ({ ...connection, commands }));

  const chat = new ChatClient(await connect({ servers: nats.address }));
  chat.onMessage((message) => message.text in ANSWERS && chat.reply(message, ANSWERS[message.text]));

  const speakers = [
    (text) => people.sol.say('#games', text),
    (text) => discord.fake.say(discord.general, discord.alice, text),
    (text) => slack.workspace.say(GENERAL, ALICE, text),
  ];
  async function murmur(say, index, until) {
    for (let count = 0; Date.now() < until; count++) {
      await say(count % 5 === 0 ? '!roll 2d6' : 'nice one');
      await sleep(350 + (500 + index * 400) * (1 + Math.sin(count / (4 - index) + index * 2)));
    }
  }
  async function converse(durationMs) {
    for (const [nick, text] of CONVERSATION) {
      await sleep(durationMs / CONVERSATION.length);
      await people[nick].say('#eevee', text);
    }
  }

  return {
    environment: {
      NATS_HOST: nats.address,
      MODULE_CONFIG_PATH: irc.write('connectors.yaml', JSON.stringify({ connections })),
      HTTP_API_HOST: '127.0.0.1',
      HTTP_API_PORT: '0',
      WEB_PORT: '0',
      LOG_LEVEL: 'error',
    },
    async play(durationMs) {
      const until = Date.now() + durationMs;
      await Promise.all([converse(durationMs), ...speakers.map((say, index) => murmur(say, index, until))]);
      // The bot may not write there, so the console has a failure to show.
      const rules = { platform: 'discord', instance: 'community', channel: discord.rules.id };
      await chat.send(rules, 'Please read these first.').catch(() => undefined);
    },
  };
}
