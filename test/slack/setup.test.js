import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import slack from '../../connectors/slack/index.ts';
import { MANIFEST } from './fake/index.js';

const tokens = { botToken: 'xoxb-1', appToken: 'xapp-1' };
const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const jsonSchema = slack.configSchema['~standard'].jsonSchema.input({ target: 'draft-2020-12' });

describe('the config block', () => {
  it('needs only the two tokens, and forgives the line end of a secret file', () => {
    expect(slack.configSchema.parse({ ...tokens, botToken: 'xoxb-1\n' })).toEqual({
      ...tokens,
      apiUrl: 'https://slack.com/api/',
      floodControl: { burst: 3, intervalMs: 1000 },
      autoReconnect: true,
      autoReconnectMaxRetries: 10,
    });
  });

  it.each([
    [{ botToken: 'xoxb-1' }, 'appToken', 'Socket Mode'],
    [{ ...tokens, botToken: 'xapp-1' }, 'botToken', 'starts with xoxb-'],
    [{ ...tokens, appToken: 'xoxb-1' }, 'appToken', 'starts with xapp-'],
    [{ ...tokens, botToken: 'xoxb 1' }, 'botToken', 'without spaces'],
    [{ ...tokens, port: 3000 }, 'signingSecret', 'needed with port'],
    [{ botToken: 'xoxb-1', signingSecret: 's' }, 'port', 'needed with signingSecret'],
    [{ ...tokens, apiUrl: 'slack.com' }, 'apiUrl', 'URL'],
  ])('refuses %j', (block, key, words) => {
    expect(slack.configSchema.safeParse(block).error.issues).toMatchObject([
      { path: [key], message: expect.stringContaining(words) },
    ]);
  });

  it('marks its secrets, and describes every key in the schema and the docs', () => {
    const keys = Object.entries(jsonSchema.properties);
    const secrets = keys.filter(([, key]) => key.writeOnly).map(([name]) => name);
    expect(secrets).toEqual(['botToken', 'appToken', 'signingSecret']);
    const docs = read('docs/slack.md');
    expect(keys.filter(([name, key]) => !key.description || !docs.includes(`\`${name}\``))).toEqual([]);
  });
});

describe('the app manifest', () => {
  it('subscribes to exactly the events that the connector reads', () => {
    const handled = [...read('connectors/slack/incoming/events.ts').matchAll(/case '(\w+)':/g)].map(
      (match) => match[1],
    );
    const subscribed = MANIFEST.settings.event_subscriptions.bot_events.map((name) => name.split('.')[0]);
    expect(new Set(subscribed)).toEqual(new Set(handled));
  });

  it('asks for no scope that the docs do not account for', () => {
    const documented = read('docs/slack.md').match(
      /(?<=`)(?:(?:channels|groups|m?p?im|chat|users|reactions|files):[\w.]+|commands)(?=`)/g,
    );
    expect(new Set(documented)).toEqual(new Set(MANIFEST.oauth_config.scopes.bot));
  });
});
