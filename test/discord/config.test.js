import { GatewayIntentBits } from 'discord.js';
import { expect, test } from 'vitest';
import discord from '../../connectors/discord/index.ts';
import { INTENT_SPELLINGS, Intents } from '../../connectors/discord/session/intents.ts';

const problems = (config) =>
  discord.configSchema.safeParse(config).error?.issues.map(({ message }) => message);

test('a token is all that is needed, and the default intents lose nothing', () => {
  const config = discord.configSchema.parse({ token: 'abc' });
  expect(config.apiUrl).toBe('https://discord.com/api');
  expect(new Intents(config.intents).losses()).toEqual([]);
  expect(discord.network(config)).toBe('discord.com');
});

test('the keys for reconnecting become the retry policy', () => {
  const policy = (keys) => discord.retryPolicy(discord.configSchema.parse({ token: 'abc', ...keys }));
  expect(policy({})).toStrictEqual({ enabled: true, firstWaitMs: 1000, maxRetries: 10 });
  expect(policy({ autoReconnect: false, autoReconnectMaxRetries: 0 })).toMatchObject({
    enabled: false,
    maxRetries: 0,
  });
});

test.each([
  [{}, /DISCORD_BOT_TOKEN/],
  [{ token: ' ' }, /never empty/],
  [{ token: 'two words' }, /no spaces/],
  [{ token: 'abc', intents: ['GUILD_MESAGES'] }, /"GUILD_MESAGES" is not a Discord intent/],
  [{ token: 'abc', apiUrl: 'discord.com' }, /http or https URL/],
])('%j is refused with its cause', (config, cause) => {
  expect(problems(config)).toEqual([expect.stringMatching(cause)]);
});

test("the intents are the SDK's, in both spellings", () => {
  const known = Object.keys(GatewayIntentBits).filter((key) => GatewayIntentBits[key] > 0);
  expect(INTENT_SPELLINGS.toSorted()).toEqual(known.toSorted());
  for (const name of known) {
    const shouted = name.replace(/\B[A-Z]/g, '_$&').toUpperCase();
    expect([name, shouted].map((each) => new Intents([each]).bits)).toEqual(
      Array(2).fill(GatewayIntentBits[name]),
    );
  }
});

test('editors get a description of every key, and the token is marked as a secret', () => {
  const { properties } = discord.configSchema['~standard'].jsonSchema.input({ target: 'draft-2020-12' });
  expect(Object.values(properties).filter(({ description }) => !description)).toEqual([]);
  expect(properties.token.writeOnly).toBe(true);
});
