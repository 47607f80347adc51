import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { renderEdit, renderPosts } from '../../connectors/slack/outgoing/render.ts';
import { areValidBlocks } from './fake/content.js';
import { pingsIn, shownText } from './fake/reading.js';
import { outgoing } from './harness.js';

const render = (text, more, allowMassMentions = false) =>
  renderPosts(outgoing(text, more), allowMassMentions);
const written = (...args) => render(...args).map((post) => post.text);

/** Each paragraph of a post's rich text as its kind, then its elements. Unstyled text is a bare string. */
function paragraphsOf({ blocks: [{ elements }] }) {
  const brief = ({ type, style, ...rest }) => (type === 'text' && !style ? rest.text : { ...rest, ...style });
  return elements.map((each) => [each.type.replace('rich_text_', ''), ...each.elements.map(brief)]);
}

describe('formats', () => {
  it.each([
    [
      '**b** *i* ~~s~~ `c<`',
      [
        [
          'section',
          { text: 'b', bold: true },
          ' ',
          { text: 'i', italic: true },
          ' ',
          { text: 's', strike: true },
          ' ',
          { text: 'c<', code: true },
        ],
      ],
    ],
    ['**a *b***', [['section', { text: 'a ', bold: true }, { text: 'b', bold: true, italic: true }]]],
    ['un**believ**able', [['section', 'un', { text: 'believ', bold: true }, 'able']]],
    [
      '> quoted\n\n\\> not',
      [
        ['quote', 'quoted'],
        ['section', '\n> not'],
      ],
    ],
    ['```js\na < b\n```', [['preformatted', 'a < b']]],
    [
      '[a > b](https://example.org/?x=1&y=2|3)',
      [['section', { url: 'https://example.org/?x=1&y=2%7C3', text: 'a > b' }]],
    ],
    ['see https://example.org/_a_', [['section', 'see ', { url: 'https://example.org/_a_' }]]],
    ['[all](!channel) [you](@U1)', [['section', 'all (!channel) you (@U1)']]],
    ['snake_case \\*star\\*', [['section', 'snake_case *star*']]],
    [':tada: at 10:30:15', [['section', { name: 'tada' }, ' at 10:30:15']]],
    ['&#1;b&#2;a&#3;', [['section', expect.not.stringMatching(/[\0-\x04]/)]]],
  ])('writes the Markdown %j', (text, paragraphs) => {
    expect(render(text, { format: 'markdown' }).map(paragraphsOf)).toEqual([paragraphs]);
  });

  it('hides no character in an edit, in Markdown, in an action or beside a ping', () => {
    const text = '~/bin *.log __init__.py отчёт_май';
    const posts = [
      renderEdit(outgoing(text), false),
      ...render(text.replace('__init__', '\\_\\_init\\_\\_'), { format: 'markdown' }),
      ...render(text, { kind: 'action' }),
      ...render(`${text} <@U1>`, { mentions: ['U1'] }),
    ];
    expect(posts.map(shownText)).toEqual([text, text, text, `${text} @U1`]);
    expect(JSON.stringify(posts)).not.toMatch(/\p{Cf}/u);
  });

  it.each([
    ['https://a.example/docsを見てください', 'https://a.example/docs'],
    ['https://a.example。次へ', 'https://a.example'],
    ['https://a.example/を見て', 'https://a.example/'],
    ['https://a.example/wiki/東京、です', 'https://a.example/wiki/東京'],
    ['(https://a.example/a_(b)).', 'https://a.example/a_(b)'],
  ])('links only the address in %s', (text, url) => {
    const [post] = render(`<@U1> ${text}`, { mentions: ['U1'] });
    expect(paragraphsOf(post)[0].filter((element) => element.url)).toEqual([{ url }]);
    expect(shownText(post)).toBe(`@U1 ${text}`);
  });

  it.each(['plain', 'markdown', 'native'])('removes control bytes from %s', (format) => {
    expect(render('a\bb\x07c\fd\x1be', { format }).map(shownText)).toEqual(['abcde']);
  });

  it('passes native markup on, but for pings', () => {
    const kept = '*b* <https://example.org|x> <#C1> <!date^1^{date}|then> &amp; <@U1|me>';
    expect(written(`${kept} <@U2> <!here>`, { format: 'native', mentions: ['U1'] })).toEqual([
      `${kept} &lt;@U2&gt; &lt;!here&gt;`,
    ]);
  });

  it.each(['plain', 'markdown', 'native'])('pings a crowd in %s only if the config allows it', (format) => {
    const pings = (allowed) =>
      render('<!here> <!subteam^S1|@ops> <@U1>', { format }, allowed).flatMap(pingsIn);
    expect(pings(true)).toEqual(['!here', '!subteam^S1']);
    expect(pings(false)).toEqual([]);
  });

  it('turns a typed @everyone into a ping where that is allowed, but not an address', () => {
    expect(written('@everyone mail@here.example', {}, true)).toEqual(['<!everyone> mail@here.example']);
  });

  it('strips IRC codes, and refuses text that holds nothing else', () => {
    expect(written('build \x02404\x02 \x0304,01failed\x03')).toEqual(['build 404 failed']);
    expect(() => render('\x02 \x02')).toThrow(/nothing but format codes/);
  });

  it('closes and reopens a fence and a style across parts', () => {
    const parts = (text) => render(text, { format: 'markdown' }).map(paragraphsOf);
    expect(parts(`\`\`\`\n${'let a = 1;\n'.repeat(450)}\`\`\``)).toEqual(
      Array(2).fill([['preformatted', expect.stringMatching(/^(let a = 1;\n)+let a = 1;$/)]]),
    );
    expect(parts(`**${'word '.repeat(900)}word**`)).toEqual(
      Array(2).fill([['section', { text: expect.stringMatching(/^(word )+word ?$/), bold: true }]]),
    );
  });

  it('counts escapes, and cuts no mention or entity', () => {
    expect(written('&'.repeat(801))).toEqual(['&amp;'.repeat(800), '&amp;']);
    const filler = 'x'.repeat(3998);
    expect(written(`${filler}<@U1>`, { mentions: ['U1'] })).toEqual([filler, '<@U1>']);
    expect(written(`${filler}&amp;`, { format: 'native' })).toEqual([filler, '&amp;']);
  });

  it.each(['<', '<@', '*', '`', 'http://', 'http://a(', ' <', '@here ', '\n>'])(
    'copes with 64 KiB of %j',
    (unit) => {
      const text = unit.repeat(65_536 / unit.length);
      for (const format of ['plain', 'markdown', 'native']) {
        const sizes = written(text, { format, kind: 'action' }, true).map((part) => part.length);
        expect(Math.max(...sizes)).toBeLessThanOrEqual(4000);
        expect(sizes.length).toBeLessThan(100);
      }
    },
  );
});

describe('any text', () => {
  const piece = fc.constantFrom(
    ...[
      'Ω',
      'a',
      ' ',
      '\n',
      '*',
      '**',
      '_',
      '~',
      '~~',
      '`',
      '\n```\n',
      '> ',
      '<',
      '>',
      '&',
      '&amp;',
      '&lt;',
      '|',
      '!',
      '@',
    ],
    ...[
      '<@U1>',
      '<@U2>',
      '<@U2|x>',
      '<!channel>',
      '<!subteam^S1>',
      '@here',
      '[Ω](!here)',
      '[Ω](https://example.org)',
    ],
    ...['https://example.org/a_b_c', '👨‍👩‍👧', '\\', 'long '.repeat(300), '&'.repeat(500)],
  );
  const text = fc.string({ unit: piece, size: 'medium', maxLength: 40 }).map((body) => `Ω ${body} Ω`);
  const manner = fc.constantFrom({}, { kind: 'action' }, { kind: 'action', replyTo: '1.000001' });
  const format = fc.constantFrom('plain', 'markdown', 'native');

  it('arrives exactly as typed when it is plain', () => {
    fc.assert(
      fc.property(text, fc.constantFrom('message', 'action'), (typed, kind) => {
        expect(
          render(typed, { kind })
            .map((post) => shownText({ mrkdwn: true, ...post }))
            .join(''),
        ).toBe(typed);
      }),
    );
  });

  it('fits the limit, loses nothing, and pings only whom it may, in every format', () => {
    fc.assert(
      fc.property(text, manner, format, fc.subarray(['U1']), (typed, more, format, mentions) => {
        const posts = render(typed, { ...more, format, mentions });
        expect(posts.filter((post) => post.text.length > 4000 || post.text.trim() === '')).toEqual([]);
        expect(posts.flatMap((post) => post.text.match(/Ω/g) ?? [])).toEqual(typed.match(/Ω/g));
        expect(posts.filter((post) => !areValidBlocks(post.blocks ?? []))).toEqual([]);
        expect(posts.flatMap(pingsIn).filter((ping) => !mentions.includes(ping.slice(1)))).toEqual([]);
      }),
      { numRuns: 600 },
    );
  });
});
