import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { codeBlocks } from '../client/project.js';
import { load } from './load.js';

const examples = readdirSync(new URL('../../docs', import.meta.url))
  .filter((page) => page.endsWith('.md'))
  .flatMap((page) => codeBlocks(page, 'yaml').map((text, index) => [page, index + 1, text]))
  .filter(([, , text]) => /^connections:/m.test(text))
  // That page's config needs its plugin, and is run with it.
  .filter(([page]) => page !== 'writing-a-connector.md');

describe('the configs in the docs', () => {
  it('are found', () => {
    expect(examples.map(([page]) => page)).toEqual(expect.arrayContaining(['configuration.md', 'slack.md']));
  });

  it.each(examples)('load: %s, YAML block %i', async (_, __, text) => {
    const variables = [...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => name);
    const env = Object.fromEntries(
      [...variables, 'DISCORD_BOT_TOKEN', 'SLACK_BOT_TOKEN', 'SLACK_APP_TOKEN'].map((name) => [name, '1234']),
    );
    const config = await load(text.replace(/\$\{file:[^}]+\}/g, '${file:secret}'), {
      env,
      files: { secret: 'word' },
    });
    expect(config.connections).not.toEqual([]);
  });
});
