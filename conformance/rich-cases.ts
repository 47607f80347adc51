// Each rich field must show as itself where the connector declares it, and else as the host's text.
import assert from 'node:assert/strict';
import { given } from './given.js';
import type { Sighting } from './rig.js';
import type { Check, Trial } from './trial.js';

const MARKUP = '*a* _b_ <!channel> @everyone';
const CARD = {
  title: `Title ${MARKUP}`,
  text: `Text ${MARKUP}`,
  fields: [{ name: `Name ${MARKUP}`, value: `Value ${MARKUP}` }],
  footer: `Footer ${MARKUP}`,
};
const LINK = { label: 'Read on', url: 'https://example.org/a_b_c' };
const FILE = {
  name: 'all bytes.bin',
  contentType: 'application/octet-stream',
  data: Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)),
};
const LONG_TEXT = `${'wörd '.repeat(900)}the end`;

async function declares({ chat, place }: Trial, feature: string): Promise<boolean> {
  return (await chat.act(place, 'get-capabilities', {})).features?.includes(feature) ?? false;
}

/** All of the bot's posts so far. A last one marks their end, since a card or a file has no text to wait for. */
async function allPosts(trial: Trial): Promise<Sighting[]> {
  await trial.chat.send(trial.place, 'over and out');
  const posts = (await trial.sightingsUpTo('over and out')).filter(({ text }) => text !== 'over and out');
  assert(!posts.some(({ pinged }) => pinged), 'Somebody was pinged.');
  return posts;
}

function wordsOf(posts: Sighting[]): string {
  return posts
    .flatMap(({ text, card: { title, text: body, fields = [], footer } = {} }) => [
      text,
      title,
      body,
      ...fields.flatMap(({ name, value }) => [name, value]),
      footer,
    ])
    .join('\n');
}

function assertShows(posts: Sighting[], ...wanted: string[]): void {
  const words = wordsOf(posts);
  for (const each of wanted) assert(words.includes(each), `"${each}" does not show in:\n${words}`);
}

async function checkSlashCommand(trial: Trial): Promise<void> {
  const { rig, chat } = trial;
  if (!(await declares(trial, 'commands'))) return;
  const name = 'weather';
  // As the router's modules do, it answers by channel alone.
  chat.command({ name, description: 'The forecast', params: [{ name: 'place' }] }, (message, { text }) => {
    if (message.instance === trial.place.instance) return chat.send(trial.place, `Sun in ${text}`);
    return undefined;
  });
  if (rig.offeredCommands)
    await trial.until('the command in the menu', async () => (await rig.offeredCommands?.())?.includes(name));
  await trial.need('runCommand')(name, 'Oslo');
  const { nick, channel, interaction } = await trial.heard('!weather Oslo');
  assert.deepEqual([nick, channel, interaction], [rig.person, rig.channel, { kind: 'command', name }]);
  const answers = (await trial.sightingsUpTo('Sun in Oslo')).filter(({ text }) =>
    text.includes('Sun in Oslo'),
  );
  assert.deepEqual(
    answers.map(({ where }) => where),
    ['channel'],
  );
}

export const RICH_CASES: Record<string, Check> = {
  async 'shows a card as typed, with no text beside it'(trial) {
    await trial.chat.send(trial.place, '', { card: CARD, format: 'markdown' });
    const posts = await allPosts(trial);
    assertShows(posts, CARD.title, CARD.text, `Name ${MARKUP}`, `Value ${MARKUP}`, CARD.footer);
  },

  async 'shows buttons once, and a click is a message from the clicker'(trial) {
    const { rig, chat, place } = trial;
    const vote = { label: 'Yes & <b> @everyone', command: '!vote "yes" ünï' };
    const { messageIds } = await chat.send(place, LONG_TEXT, { buttons: [vote, LINK] });
    const posts = await allPosts(trial);
    if (!(await declares(trial, 'buttons'))) {
      assertShows(posts, vote.label, vote.command, LINK.label, LINK.url);
      return;
    }
    const buttons = posts.flatMap((post) => post.buttons ?? []).map(({ label, url }) => [label, url]);
    assert.deepEqual(buttons, [
      [vote.label, undefined],
      [LINK.label, LINK.url],
    ]);
    assert(posts.at(-1)?.buttons?.length, 'The buttons must go with the last post.');
    await trial.need('click')(vote.label);
    const { nick, channel, interaction } = await trial.heard(vote.command);
    assert.deepEqual([nick, channel], [rig.person, rig.channel]);
    assert.deepEqual(interaction, { kind: 'button', messageId: messageIds.at(-1) });
  },

  async 'delivers a file whole, or refuses it before anything is posted'(trial) {
    const send = (): Promise<unknown> => trial.chat.send(trial.place, 'here it is', { files: [FILE] });
    if (!(await declares(trial, 'files'))) {
      await assert.rejects(send, { code: 'unsupported' });
      assert.deepEqual(await allPosts(trial), []);
      return;
    }
    await send();
    const posts = await allPosts(trial);
    assertShows(posts, 'here it is');
    const files = posts.flatMap((post) => post.files ?? []);
    assert.deepEqual(
      files.map(({ data }) => Buffer.from(data)),
      [FILE.data],
    );
    // Platforms may replace the space.
    assert.match(files[0]?.name ?? '', /^all.bytes\.bin$/);
  },

  async 'shows a send with visibleTo to that person alone'(trial) {
    const { rig, chat, place } = trial;
    await rig.say('tell me');
    await trial.heard('tell me');
    await chat.send(place, LONG_TEXT, {
      visibleTo: rig.person,
      card: { title: 'A secret' },
      buttons: [LINK],
    });
    await trial.sightingsUpTo('the end');
    // Whether the platform refuses this or not, it must not fall back to the channel.
    await chat.send(place, 'for nobody', { visibleTo: 'nobody' }).catch(() => undefined);
    await assert.rejects(chat.send(place, 'for all', { visibleTo: rig.channel }));
    const posts = await allPosts(trial);
    assertShows(posts, 'A secret');
    assert(
      posts.every(({ where }) => where === 'private'),
      'A private send showed in the channel.',
    );
    assert.doesNotMatch(wordsOf(posts), /for nobody|for all/);
  },

  async 'posts under a persona, and does not publish that'(trial) {
    const name = 'Carol *C*';
    await trial.chat.send(trial.place, `!loop\n${LONG_TEXT}`, { as: { name } });
    const posts = await allPosts(trial);
    assertShows(posts, '!loop', 'the end');
    if (await declares(trial, 'as'))
      assert(
        posts.every((post) => post.as === name),
        'A post lacks the name.',
      );
    else
      for (const line of posts.flatMap(({ text }) => text.split('\n'))) assert(line.startsWith(`<${name}> `));
    await trial.rig.say('after');
    await trial.heard('after');
    assert.deepEqual(
      trial.messages.map(({ text }) => text),
      ['after'],
    );
  },

  async 'edit-message replaces buttons and a card'(trial) {
    const { chat, place } = trial;
    const { actions } = await chat.act(place, 'get-capabilities', {});
    if (!actions.includes('edit-message')) return;
    const old = { card: { title: 'Old card' }, buttons: [{ label: 'Old button', command: '!old' }] };
    const [messageId = ''] = (await chat.send(place, 'draft', old)).messageIds;
    const edit = { channel: place.channel, messageId };
    await chat.act(place, 'edit-message', {
      ...edit,
      text: 'second',
      card: { title: 'New card' },
      buttons: [LINK],
    });
    const second = JSON.stringify(await trial.sightingsUpTo('second'));
    assert.match(second, /^(?=.*New card)(?=.*Read on)(?!.*Old )/);
    await chat.act(place, 'edit-message', { ...edit, text: 'third' });
    assert.doesNotMatch(JSON.stringify(await trial.sightingsUpTo('third')), /New card|Read on/);
  },

  'get-attachment gives the bytes of a file that a person posted': given(
    ['get-attachment'],
    async (trial) => {
      const file = { ...FILE, name: 'bytes.bin' };
      await trial.need('sayWithFile')('look', file);
      const message = await trial.heard('look');
      assert.deepEqual(await trial.chat.getAttachment(message), file);
      await assert.rejects(trial.chat.getAttachment(message, 1), { code: 'not_found' });
    },
  ),

  'publishes a slash command as typed text, and shows the answer to all': Object.assign(checkSlashCommand, {
    settings: { commands: { native: true, prefix: '!', commonPrefixRegex: '^!' } },
  }),
};
