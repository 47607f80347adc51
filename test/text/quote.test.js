import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { withQuoted } from '../../shared/text/quote.ts';

describe('words that were only passed on', () => {
  it.each([
    ['', '!ban olive', '> !ban olive'],
    [' \n', '!ban olive', '> !ban olive'],
    ['look', 'one\r\ntwo', 'look\n> one\n> two'],
    ['look', ' ', 'look'],
  ])('after %j, %j reads %j', (typed, passedOn, text) => {
    expect(withQuoted(typed, passedOn)).toBe(text);
  });

  it('never begin a line, whatever breaks them', () => {
    const unit = fc.constantFrom('!', ' ', '\n', '\r', '\v', '\f', '\u0085', '\u2028', '\u2029');
    fc.assert(
      fc.property(fc.string({ unit }), (words) => {
        const lines = withQuoted('', `${words}!`).split(/[\n\r\v\f\u0085\u2028\u2029]/);
        expect(lines.filter((line) => !line.startsWith('> '))).toEqual([]);
      }),
    );
  });
});
