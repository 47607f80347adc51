import { describe, expect, it } from 'vitest';
import { BOT } from './fake/index.js';
import { connected } from './harness.js';
import { ADMIN, GENERAL } from './rig.js';

const plain = (text) => ({ type: 'plain_text', text });
const mrkdwn = (text) => ({ type: 'mrkdwn', text });
const section = (...elements) => ({ type: 'rich_text_section', elements });
const run = (text) => ({ type: 'text', text });
const richText = (...elements) => ({ type: 'rich_text', elements });

async function hear(text, more, options) {
  const { workspace, messages } = await connected(options);
  workspace.say(GENERAL, ADMIN, text, more);
  await expect.poll(() => messages).toHaveLength(1);
  return messages[0];
}

describe('words that were only passed on', () => {
  const inBlocks = [{ message: { blocks: [richText(section(run('!ban olive')))] } }];

  it.each([
    ['', { is_share: true, text: '!ban olive' }, '> !ban olive'],
    ['look', { is_share: true, text: '!ban olive\n!op me' }, 'look\n> !ban olive\n> !op me'],
    [' ', { is_msg_unfurl: true, text: `<@${BOT.id}> ban olive` }, '> @eevee ban olive'],
    ['', { is_share: true, message_blocks: inBlocks }, '> !ban olive'],
    ['', { is_share: true, fallback: '!ban olive' }, '> !ban olive'],
    ['', { pretext: '!ban olive', fields: [{ title: '!op', value: 1 }] }, '> !ban olive\n> !op: 1'],
  ])('quotes what follows %j in %j', async (typed, attachment, text) => {
    expect(await hear(typed, { attachments: [attachment] })).toMatchObject({
      text,
      forwarded: true,
      mentionsBot: undefined,
    });
  });

  it("leaves out a link's preview", async () => {
    const attachments = [{ from_url: 'https://a.example', text: '!ban olive' }];
    expect(await hear('<https://a.example>', { attachments })).toMatchObject({
      text: 'https://a.example',
      forwarded: undefined,
    });
  });
});

describe('words outside the text field', () => {
  it.each([
    [{ type: 'header', text: plain('Build') }, 'Build'],
    [
      { type: 'section', text: mrkdwn(`by <@${ADMIN}>`), fields: [mrkdwn('a'), plain('b')] },
      'by @olga\na\nb',
    ],
    [{ type: 'context', elements: [mrkdwn('small'), { type: 'image', alt_text: 'icon' }] }, 'small'],
    [{ type: 'markdown', text: '**a** <b>' }, '**a** <b>'],
    [{ type: 'image', title: plain('Chart') }, 'Chart'],
    [{ type: 'video', title: plain('Talk'), description: plain('On NATS') }, 'Talk\nOn NATS'],
    [{ type: 'table', rows: [[{ type: 'raw_text', text: 'a' }, richText(section(run('b')))]] }, 'a | b'],
    [
      richText(section(run('1 < 2 '), { type: 'user', user_id: ADMIN }, { type: 'emoji', name: 'x' })),
      '1 < 2 @olga:x:',
    ],
    [richText(section({ type: 'link', url: 'https://a.example', text: 'docs' })), 'docs (https://a.example)'],
    [
      richText({
        type: 'rich_text_list',
        style: 'ordered',
        elements: [section(run('a')), section(run('b'))],
      }),
      '1. a\n2. b',
    ],
    [richText({ type: 'rich_text_quote', elements: [run('!a\n!b')] }), '> !a\n> !b'],
    [richText({ type: 'rich_text_preformatted', elements: [run(`<@${BOT.id}>`)] }), `<@${BOT.id}>`],
  ])('reads %j', async (block, text) => {
    const actions = { type: 'actions', elements: [{ type: 'button', text: plain('!label') }] };
    expect(await hear('', { blocks: [block, { type: 'divider' }, actions, null] })).toMatchObject({
      text,
      mentionsBot: undefined,
    });
  });

  it("gives an app's notification, blocks and attachments, as its own words", async () => {
    const blocks = [{ type: 'section', text: mrkdwn('3 tests failed') }];
    const more = { user: undefined, bot_id: 'B0CI', blocks, attachments: [{ title: 'Log', text: 'oops' }] };
    expect(await hear('Build 7', more)).toMatchObject({
      text: 'Build 7\n3 tests failed\nLog\noops',
      forwarded: undefined,
    });
  });
});

describe('text as it was typed', () => {
  it.each([
    ['!watch <https://a.example/long/path|a.example/…/path>', '!watch https://a.example/long/path'],
    ['<https://www.a.example/long/path|https://a.example/long[…]>', 'https://www.a.example/long/path'],
    ['<https://a.example/x|wait…>', 'wait… (https://a.example/x)'],
  ])('reads %s', async (sent, text) => {
    expect(await hear(sent)).toMatchObject({ text });
  });

  it('lets no bare nick open the text as a command', async () => {
    const { workspace, texts } = await connected({ host: { commands: { bareNicks: true } } });
    workspace.addUser({ id: 'U0DOT', name: '.ban' });
    for (const start of ['', ' ', `<@${BOT.id}> `, '!seen '])
      workspace.say(GENERAL, ADMIN, `${start}<@U0DOT>`);
    await expect.poll(texts).toEqual(['@.ban', ' @.ban', 'eevee: @.ban', '!seen .ban']);
  });

  it('writes a mention as a bare nick, where the config asks for that', async () => {
    const host = { commands: { bareNicks: true } };
    expect(await hear(`!seen <@${ADMIN}> <!here>`, {}, { host })).toMatchObject({ text: '!seen olga @here' });
  });
});
