import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { renderMarkdown } from '../../shared/text/markdown.ts';

const TAGS = { code: 'c', strike: 's', italic: 'i', bold: 'b' };

/** A markup whose brackets never occur in the input, so that the tests can read it back. */
function markup(limit, more = {}) {
  return {
    limit,
    quotePrefix: '│',
    codeBlock: (code, language) => `«pre ${language}»${code}«/pre»`,
    span(span) {
      const linked = span.href ? `«a ${span.href}»${span.text}«/a»` : span.text;
      const tags = Object.entries(TAGS).filter(([style]) => span[style]);
      return tags.reduce((text, [, tag]) => `«${tag}»${text}«/${tag}»`, linked);
    },
    ...more,
  };
}

describe('renderMarkdown', () => {
  it.each([
    ['**b** *i* ~~s~~ `c`', '«b»b«/b» «i»i«/i» «s»s«/s» «c»c«/c»'],
    ['**a *b***', '«b»a «/b»«b»«i»b«/i»«/b»'],
    ['# Title\ntext', '«b»Title«/b»\ntext'],
    ['one\ntwo\n\nthree', 'one\ntwo\n\nthree'],
    ['> a\n> b\n\nc', '│a\n│b\n\nc'],
    ['- a\n  - b\n- c', '• a\n  • b\n• c'],
    ['3. a\n4. b', '3. a\n4. b'],
    ['```js\nlet a;\n\n*b*\n```', '«pre js»let a;\n\n*b*«/pre»'],
    ['[docs](https://example.org/a_b)', '«a https://example.org/a_b»docs«/a»'],
    ['[](https://example.org)', '«a https://example.org»https://example.org«/a»'],
    ['https://example.org/a_b_c', '«a https://example.org/a_b_c»https://example.org/a_b_c«/a»'],
    ['![cat](https://example.org/c.png)', '«a https://example.org/c.png»cat«/a»'],
    ['**[the *new*\ndocs](https://example.org)**', '«b»«a https://example.org»the new docs«/a»«/b»'],
    ['\\*a\\* &amp; <b>', '*a* & <b>'],
    ['```let a = 1;\nlet b;\n```', '«pre »let a = 1;\nlet b;«/pre»'],
    ['a&#10;b&#13;c', 'a b c'],
  ])('renders %j', (text, rendered) => {
    expect(renderMarkdown(text, markup(200))).toEqual([rendered]);
  });

  it.each([
    'example.org',
    '[a]: b',
    '<!subteam^S1|@ops>',
    '---',
    'a | b\n--|--',
    '[a](javascript:b)',
    '#',
    '>',
    '```',
  ])('leaves %j as typed', (text) => {
    expect(renderMarkdown(text, markup(200))).toEqual([text]);
  });

  it('shows text that is nested too deeply as typed', () => {
    const text = `${'>'.repeat(150)} deep`;
    expect(renderMarkdown(`${text}\r\nnext`, markup(200))).toEqual([`${text}\nnext`]);
  });

  it('closes and reopens a style, a quote and a fence across parts', () => {
    expect(renderMarkdown('> **one two three**', markup(17))).toEqual(['│«b»one two «/b»', '│«b»three«/b»']);
    expect(renderMarkdown('```c\none\ntwo\n```', markup(18))).toEqual([
      '«pre c»one«/pre»',
      '«pre c»two«/pre»',
    ]);
  });

  it('gives each line its own part where a post cannot hold a break', () => {
    const parts = renderMarkdown('a\n\nb\n```\nc\nd\n```', markup(50, { oneLinePerPart: true }));
    expect(parts).toEqual(['a', 'b', '«pre »c«/pre»', '«pre »d«/pre»']);
  });

  it('puts the separator between spans', () => {
    expect(renderMarkdown('a**b**', markup(50, { separator: () => '|' }))).toEqual(['a|«b»b«/b»']);
  });

  it('writes out a link that is too long for a part', () => {
    const href = `https://example.org/${'x'.repeat(100)}`;
    expect(renderMarkdown(`[label](${href})`, markup(50)).join('')).toBe(`label (${href})`);
  });

  it('loses no word, and makes parts that fit and close their styles', () => {
    const unit = fc.constantFrom(
      ...[
        'Ω',
        'ΩΩΩΩΩΩΩΩΩ',
        ' ',
        ' ',
        '\n',
        '\n\n',
        '*',
        '**',
        '_',
        '~~',
        '`',
        '\n```\n',
        '\n> ',
        '\n- ',
        '\n1. ',
      ],
      ...['\n# ', '[Ω](https://example.org)', '![Ω](https://example.org)', '\\', '😀', '    '],
    );
    const count = (text, pattern) => text.match(pattern)?.length ?? 0;
    fc.assert(
      fc.property(fc.string({ unit, size: 'medium' }), fc.integer({ min: 70, max: 200 }), (body, limit) => {
        const text = `Ω ${body}`;
        const parts = renderMarkdown(text, markup(limit));
        expect(count(parts.join(''), /Ω/g)).toBe(count(text, /Ω/g));
        for (const part of parts) {
          expect(part.length).toBeLessThanOrEqual(limit);
          expect(part.trim()).not.toBe('');
          expect(count(part, /«\//g) * 2).toBe(count(part, /«/g));
        }
      }),
      { numRuns: 1000 },
    );
  });

  const fill = (unit, length = 65_536) => unit.repeat(length / unit.length);
  it.each([
    ...[
      '*',
      '*a',
      '**a ',
      '*a* ',
      '_a ',
      '[',
      '[a](',
      '![',
      '![a](b)',
      '`',
      '`a``',
      '> ',
      '- ',
      '\n',
      'a\n',
      '<',
      '&',
      '\\',
    ]
      .concat(['http://', 'http://a.b ', 'a@', 'mailto:', '~~a', '```\n', '- a\n'])
      .map((unit) => [JSON.stringify(unit), `x${fill(unit)}`]),
    [
      'a link with many styles and a long address',
      `[${fill('*a* ', 32_000)}](http://a.b/${fill('c', 32_000)})`,
    ],
    ['a link of many lines', `[${fill('a\n', 60_000)}](http://a.b/${fill('c', 1500)})`],
    ['a URL with a long tail', `http://a.b/${fill('*')}a`],
    ['many lines in a deep list', `${'- '.repeat(45)}${fill('a\n')}`],
    ['a long line of blanks', `a${fill(' ')}b`],
  ])('keeps its output in proportion to 64 KiB of %s', (_, text) => {
    const parts = renderMarkdown(text, markup(2000));
    expect(parts.length).toBeGreaterThan(0);
    expect(parts.join('').length).toBeLessThan(text.length * 8);
  });
});
