import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { withTextForms } from '../../gateway/outgoing/text-forms.ts';
import { GatewayError } from '../../shared/errors.ts';
import { splitText } from '../../shared/text/split.ts';
import { startScene } from '../client/scene.js';
import { startStage } from './stage.js';

const BUTTONS = [
  { label: 'Yes', command: '!vote yes' },
  { label: 'Docs', url: 'https://example.org/a_b' },
];
const CARD = {
  title: '*Oslo*',
  url: 'https://example.org/oslo',
  text: 'Sunny\nand cold',
  fields: [{ name: 'Wind', value: '3\nm/s' }],
  imageUrl: 'https://example.org/sun.png',
  footer: 'At noon',
};

describe('on IRC', () => {
  it('a card and buttons are plain lines, whatever the format of the text', async () => {
    const { send, irc } = await startScene();
    await send('#lobby', '**Weather**', { format: 'markdown', card: CARD, buttons: BUTTONS });
    expect(irc.said()).toEqual([
      '\x02Weather\x02',
      '*Oslo* - https://example.org/oslo',
      'Sunny',
      'and cold',
      'Wind: 3 m/s',
      'https://example.org/sun.png',
      'At noon',
      '[Yes] !vote yes | [Docs] https://example.org/a_b',
    ]);
  });

  it('visibleTo is a private notice, and never reaches more than one person', async () => {
    const { send, irc } = await startScene();
    for (const visibleTo of [
      '#lobby',
      '#other',
      '@#lobby',
      '+#lobby',
      '&local',
      'alice,#lobby',
      'alice,olga',
      '$*.org',
      ' #lobby',
    ])
      expect(await send('#lobby', 'leak', { visibleTo }), visibleTo).toMatchObject({ ok: false });
    await send('#lobby', 'psst', { visibleTo: 'alice', kind: 'action', buttons: BUTTONS.slice(0, 1) });
    expect(irc.lines.filter((line) => /^(PRIVMSG|NOTICE)/.test(line))).toEqual([
      'NOTICE alice :psst',
      'NOTICE alice :[Yes] !vote yes',
    ]);
  });

  it('a persona begins every line, also where a long one is cut', async () => {
    const { send, irc } = await startScene();
    const as = { name: 'carol' };
    await send('#lobby', `one\r${'!ban '.repeat(300)}`, { as });
    await send('#lobby', '**two** [link](https://example.org)\n```\n!ban\n```', { as, format: 'markdown' });
    const lines = irc.said();
    expect(lines.filter((line) => !line.startsWith('<carol> '))).toEqual([]);
    expect(lines.join().match(/!ban/g)).toHaveLength(301);
    expect(lines.slice(-2)).toEqual(['<carol> two link (https://example.org)', '<carol> !ban']);
    expect(await send('#lobby', 'x\n'.repeat(2000), { as })).toMatchObject({ code: 'too_large' });
  });
});

describe('a plugin that declares nothing', () => {
  it('is given no rich field, and no file at all', async () => {
    const { post, parts } = await startStage({
      features: new Map(),
      listChannels: () => [{ channel: 'room' }],
    });
    for (const file of [{ data: 'aGk=' }, { object: 'key' }])
      expect(await post({ files: [{ name: 'a', ...file }] })).toMatchObject({ code: 'unsupported' });
    expect(await post({ visibleTo: 'Room' })).toMatchObject({ code: 'invalid_request' });
    await post({
      card: { title: 'T' },
      buttons: BUTTONS.slice(0, 1),
      as: { name: 'c' },
      visibleTo: 'alice',
      replyTo: 'm0',
    });
    const text = '<c> hello\n<c> T\n<c> [Yes] !vote yes';
    expect(parts.map(({ message }) => message)).toEqual([
      { kind: 'notice', channel: 'alice', toUser: true, text, format: 'plain', mentions: [] },
    ]);
  });

  it("has what a persona adds counted toward the outbox's bytes", async () => {
    const { post, connector } = await startStage({ send: () => new Promise(() => {}) });
    const fields = { text: 'x\n'.repeat(30_000), as: { name: 'n'.repeat(100) } };
    const receipts = Array.from({ length: 6 }, () => post(fields).catch(() => undefined));
    expect(await receipts.at(-1)).toMatchObject({ code: 'queue_full' });
    // The gateway would wait for these sends before it stops.
    connector.context.lost(new GatewayError('forbidden', 'Over.'));
  });

  it('shows all words under the name, however it splits them', () => {
    const word = fc.stringMatching(/^[!a-zé]{1,60}$/);
    const text = fc.array(fc.tuple(word, fc.constantFrom(' ', '\n', '\r\n', '\u2028', '👍')), {
      minLength: 1,
      maxLength: 40,
    });
    fc.assert(
      fc.property(text, fc.integer({ min: 12, max: 200 }), (words, limit) => {
        const connector = { render: (message) => splitText(message.text, { limit }) };
        const typed = words.flat().join('');
        const messages = withTextForms({ text: typed, format: 'plain', as: { name: 'c' } }, connector);
        const lines = messages.flatMap(connector.render).flatMap((post) => post.split('\n'));
        expect(lines.filter((line) => !line.startsWith('<c> '))).toEqual([]);
        expect(
          lines
            .map((line) => line.slice(4))
            .join('')
            .replace(/\s/g, ''),
        ).toBe(typed.replace(/\s/g, ''));
      }),
    );
  });
});

describe('a plugin that declares some', () => {
  it('gets those once, with the last post, and every post is private', async () => {
    const { post, parts } = await startStage({ features: ['buttons', 'files', 'visibleTo'] });
    const files = [{ name: 'a', data: 'aGk=' }];
    await post({
      format: 'markdown',
      card: { title: '*T*' },
      buttons: BUTTONS,
      files,
      visibleTo: 'alice',
      replyTo: 'm0',
    });
    expect(parts).toMatchObject([
      {
        text: 'hello',
        isLast: false,
        message: {
          format: 'markdown',
          visibleTo: 'alice',
          replyTo: 'm0',
          buttons: undefined,
          files: undefined,
        },
      },
      {
        text: '*T*',
        isLast: true,
        message: {
          format: 'plain',
          visibleTo: 'alice',
          replyTo: undefined,
          buttons: BUTTONS,
          files: [{ name: 'a' }],
          card: undefined,
        },
      },
    ]);
  });
});
