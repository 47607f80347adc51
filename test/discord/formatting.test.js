import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { renderPosts } from '../../connectors/discord/outgoing/render.ts';
import { displayRuns, displayText } from './fake/index.js';
import { connected, outgoing } from './harness.js';

const render = (text, fields) => renderPosts(outgoing('general', text, fields), false);
const markdown = (text) => render(text, { format: 'markdown' });
const withoutSpace = (text) => text.replace(/\s/g, '');

const fragment = fc.constantFrom(
  ...'* ** _ __ ~~ || ` ``` \\ > >>> # - -# 1. [ ] ( ) < : . , " a bob é 👩‍👩‍👧'.split(' '),
  ...[
    ' ',
    ' ',
    '\n',
    'https://',
    'https://example.org/a_b*c',
    'steam://run',
    ':smile:',
    '[x](https://e.org)',
  ],
  ...['@everyone', '<@123456789012345678>', '<@&111>', '<#111>', '<t:1:R>', '<:wave:12>'],
);
const textOf = (unit, size) => fc.string({ unit, size }).filter((text) => text.trim() !== '');
const shortText = textOf(fragment, 'medium');
const longText = fc
  .tuple(shortText, fc.integer({ min: 1, max: 6000 }), shortText)
  .map(([start, length, end]) => {
    return start.repeat(Math.ceil(length / start.length)) + end;
  });

describe('plain text', () => {
  test('is shown as typed, with its link intact', () => {
    const [post] = render('_bob_ saw https://example.org/a_b_c and 2*3*4');
    expect(post).toBe('\\_bob\\_ saw https://example.org/a_b_c and 2\\*3\\*4');
  });

  test('keeps a link whole when something touches it', () => {
    expect(displayRuns(render('<https://example.org/a_b>')[0])).toEqual([
      { text: '<' },
      { text: 'https://example.org/a_b', href: 'https://example.org/a_b' },
      { text: '>' },
    ]);
  });

  test('is left alone where nothing needs escaping', () => {
    const text = 'Wait - it is 3.5 > 2 & 1 < 2 (see https://example.org/x). Room #4!';
    expect(render(text)).toEqual([text]);
  });

  test('loses its control bytes, as Markdown does', () => {
    expect(render('a\bb\x07c\fd\te')).toEqual(['abcd\te']);
    expect(render('a\bb&#12;c `\x07d`', { format: 'markdown' })).toEqual(['abc `d`']);
  });

  test('loses its IRC colours, and is refused if nothing else is there', () => {
    expect(render('build \x02404\x02 \x0304,01failed\x03')).toEqual(['build 404 failed']);
    expect(() => render('\x02\x0f')).toThrow(/only formatting/);
  });

  test('as an action is in italics', () => {
    expect(render('waves at *you* https://example.org', { kind: 'action' })).toEqual([
      '*waves at \\*you\\** https://example.org',
    ]);
  });

  test.each(['message', 'action'])('always reads as typed in a %s', (kind) => {
    const property = fc.property(shortText, (text) => {
      const posts = render(text, { kind });
      fc.pre(posts.length === 1);
      expect(displayText(posts[0])).toBe(text);
    });
    fc.assert(property, { numRuns: 1000 });
  });

  test('loses nothing when it is split', () => {
    const property = fc.property(longText, (text) => {
      expect(withoutSpace(render(text).map(displayText).join(''))).toBe(withoutSpace(text));
    });
    fc.assert(property, { numRuns: 60 });
  });
});

describe('Markdown', () => {
  test.each([
    ['**b** _i_ ~~s~~ `c`', '**b** *i* ~~s~~ `c`'],
    ['__bold__, not underlined', '**bold**, not underlined'],
    ['> quoted', '> quoted'],
    ['[the docs](https://example.org/a_(b))', '[the docs](<https://example.org/a_(b)>)'],
    ['see https://example.org/a_b.', 'see <https://example.org/a_b>.'],
    ['[write](mailto:a@example.org)', 'write (mailto:a@example.org)'],
    ['[https://a.example](https://b.example)', '<https://a.example> (<https://b.example>)'],
    ['\\*stars\\* and ||bars||', '\\*stars\\* and \\|\\|bars\\|\\|'],
  ])('%s', (source, post) => {
    expect(markdown(source)).toEqual([post]);
  });

  test('keeps nested styles apart', () => {
    const runs = displayRuns(markdown('**bold *both***~~gone~~')[0]).filter(({ text }) => /\w/.test(text));
    expect(runs).toEqual([
      { text: 'bold', bold: true },
      { text: 'both', bold: true, italic: true },
      { text: 'gone', strike: true },
    ]);
  });

  test('backticks in code do not end it', () => {
    expect(markdown('``` a``b ```\n\n````\n```js\n````').map(displayText)).toEqual(['a``b\n\n```js']);
  });

  test('a style goes on across parts', () => {
    const posts = markdown(`**${'word '.repeat(900)}end**`);
    expect(posts).toHaveLength(3);
    for (const post of posts) expect(displayRuns(post.trim())).toMatchObject([{ bold: true }]);
  });

  test('any text, in any styles, reads as it was written', () => {
    const escaped = (text) => text.replace(/[!-/:-@[-`{-~]/g, '\\$&');
    const span = fc.tuple(fc.constantFrom('', '*', '**', '~~', '***'), textOf(fragment, 'small'));
    const property = fc.property(fc.array(span, { minLength: 1, maxLength: 60 }), (spans) => {
      const words = spans.map(([marker, text]) => [marker, `a${text.replaceAll('\n', ' ')}z`]);
      const source = words.map(([marker, text]) => marker + escaped(text) + marker).join(' ');
      const written = words.map(([, text]) => text).join('');
      expect(withoutSpace(markdown(source).map(displayText).join(''))).toBe(withoutSpace(written));
    });
    fc.assert(property);
  });
});

test('native text is passed as it is, and split only where it must be', () => {
  const property = fc.property(longText, (text) => {
    expect(withoutSpace(render(text, { format: 'native' }).join(''))).toBe(withoutSpace(text));
  });
  fc.assert(property, { numRuns: 50 });
  expect(render('||secret|| \x02', { format: 'native' })).toEqual(['||secret|| \x02']);
});

describe('on Discord', () => {
  test('2,001 characters without a space arrive as two ordered parts', async () => {
    const { send, general, posted } = await connected();
    await send(general, `${'a'.repeat(2000)}b`);
    expect(posted()).toEqual(['a'.repeat(2000), 'b']);
  });

  test('a 4,500-character code block has its fence closed and reopened', async () => {
    const { send, general, posted } = await connected();
    const code = Array.from({ length: 300 }, (_, line) => `let a${1000 + line} = 1;`).join('\n');
    await send(general, `\`\`\`js\n${code}\n\`\`\``, { format: 'markdown' });
    expect(posted().map(displayRuns)).toMatchObject(Array(3).fill([{ fence: 'js' }]));
    expect(posted().map(displayText).join('\n')).toBe(code);
  });

  test('every part of any text is accepted, and pings nobody', async () => {
    const { send, fake, world, general, alice } = await connected({ config: { requestsPerSecond: 100_000 } });
    world.users.set('123456789012345678', alice);
    const manner = fc.record({
      format: fc.constantFrom('plain', 'markdown', 'native'),
      kind: fc.constantFrom('message', 'action'),
    });
    const property = fc.asyncProperty(longText, manner, async (text, fields) => {
      const posts = (await send(general, `a ${text}`, fields)).map((id) => fake.posts.get(id));
      expect(
        posts.filter(({ message, pinged }) => message.content.length > 2000 || pinged.length > 0),
      ).toEqual([]);
    });
    await fc.assert(property, { numRuns: 120 });
  });
});
