import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { mannerOf, renderMessage } from '../../connectors/slack/outgoing/render.ts';
import { pingsIn, shownText } from './fake/reading.js';
import { outgoing } from './harness.js';

function render(text, more, allowMassMentions = false) {
  const message = outgoing(text, more);
  const manner = mannerOf(message, allowMassMentions);
  return renderMessage(message, manner, allowMassMentions).map((part) => ({
    text: part,
    mrkdwn: manner !== 'verbatim',
  }));
}

const written = (...args) => render(...args).map((post) => post.text);

describe('formats', () => {
  it.each([
    ['**b** *i* ~~s~~ `c<`', '*b* _i_ ~s~ `c&lt;`'],
    ['**a *b***', '*a* *_b_*'],
    ['un**believ**able', 'un\u200b*believ*\u200bable'],
    ['> quoted\n\n\\> not', '> quoted\n\n\u00ad&gt;\u00ad not'],
    ['```js\na < b\n```', '```\na &lt; b\n```'],
    ['[a > b](https://example.org/?x=1&y=2|3)', '<https://example.org/?x=1&amp;y=2%7C3|a &gt; b>'],
    ['see https://example.org/_a_', 'see <https://example.org/_a_>'],
    ['[all](!channel) [you](@U1)', 'all (!channel) you (@U1)'],
    ['snake_case \\*star\\*', 'snake_case \u00ad*\u00adstar\u00ad*\u00ad'],
  ])('writes the Markdown %j', (text, mrkdwn) => {
    expect(written(text, { format: 'markdown' })).toEqual([mrkdwn]);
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
    const fenced = written(`\`\`\`\n${'let a = 1;\n'.repeat(450)}\`\`\``, { format: 'markdown' });
    expect(fenced).toEqual(Array(2).fill(expect.stringMatching(/^```\n(let a = 1;\n)+```$/)));
    const bold = written(`**${'word '.repeat(900)}word**`, { format: 'markdown' });
    expect(bold).toEqual(Array(2).fill(expect.stringMatching(/^\*(word )+word\* ?$/)));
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
        expect(render(typed, { kind }).map(shownText).join('')).toBe(typed);
      }),
    );
  });

  it('fits the limit, loses nothing, and pings only whom it may, in every format', () => {
    fc.assert(
      fc.property(text, manner, format, fc.subarray(['U1']), (typed, more, format, mentions) => {
        const posts = render(typed, { ...more, format, mentions });
        expect(posts.filter((post) => post.text.length > 4000 || post.text.trim() === '')).toEqual([]);
        expect(posts.flatMap((post) => post.text.match(/Ω/g) ?? [])).toEqual(typed.match(/Ω/g));
        expect(posts.flatMap(pingsIn).filter((ping) => !mentions.includes(ping.slice(1)))).toEqual([]);
      }),
      { numRuns: 600 },
    );
  });
});
