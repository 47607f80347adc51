import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { splitText } from '../../shared/text/split.ts';

const bytes = (text) => Buffer.byteLength(text);
const FAMILY = '👨‍👩‍👧‍👦';
const TAG = /<[^<>]*>/g;
const anyText = fc.string({
  unit: fc.oneof(
    fc.constantFrom(' ', '\n', 'word', FAMILY, '\u0301', '<a b>', '<'),
    fc.string({ unit: 'binary', maxLength: 2 }),
  ),
  size: 'medium',
});

describe('splitText', () => {
  it.each([
    ['keeps text that fits whole', 'one two', { limit: 7 }, ['one two']],
    ['gives no part for no text', '', { limit: 7 }, []],
    ['cuts between words', 'one two three', { limit: 9 }, ['one two ', 'three']],
    ['prefers a line end late in the part', 'one two\na b c', { limit: 11 }, ['one two\n', 'a b c']],
    ['passes over a line end early in the part', 'a\nb c d e f g', { limit: 10 }, ['a\nb c d e ', 'f g']],
    ['cuts a word that cannot fit', 'abcdefg', { limit: 3 }, ['abc', 'def', 'g']],
    ['measures with the given size', 'ööö', { limit: 5, size: bytes }, ['öö', 'ö']],
    ['cuts between graphemes', FAMILY.repeat(2), { limit: 40, size: bytes }, [FAMILY, FAMILY]],
    ['cuts an oversized grapheme between code points', '👨‍👩', { limit: 4 }, ['👨‍', '👩']],
    ['gives a code point that cannot fit a part of its own', '😀😀', { limit: 1 }, ['😀', '😀']],
    ['moves an unbreakable thing whole', 'ab <c d e>', { limit: 8, unbreakable: TAG }, ['ab ', '<c d e>']],
    [
      'cuts an unbreakable thing that cannot fit',
      '<abcdef>',
      { limit: 5, unbreakable: TAG },
      ['<abcd', 'ef>'],
    ],
  ])('%s', (_, text, rules, parts) => {
    expect(splitText(text, rules)).toEqual(parts);
  });

  it('moves a long unbreakable thing whole', () => {
    const link = `<${'a '.repeat(450)}>`;
    expect(splitText(`${'b'.repeat(800)} ${link}`, { limit: 1000, unbreakable: TAG })[1]).toBe(link);
  });

  it('loses nothing, and makes parts that fit and hold whole code points', () => {
    fc.assert(
      fc.property(anyText, fc.integer({ min: 4, max: 60 }), (text, limit) => {
        const parts = splitText(text, { limit, size: bytes, unbreakable: TAG });
        expect(parts.join('')).toBe(text);
        expect(parts.filter((part) => part === '' || bytes(part) > limit || !part.isWellFormed())).toEqual(
          [],
        );
      }),
    );
  });

  it('makes parts that fit when a shorter text can measure more than a longer one', () => {
    const size = (text) => text.length + 4 * (text.replace(TAG, '').split('<').length - 1);
    expect(splitText('<a b>cd', { limit: 6, size }).filter((part) => size(part) > 6)).toEqual([]);
    fc.assert(
      fc.property(anyText, fc.integer({ min: 5, max: 60 }), (text, limit) => {
        expect(splitText(text, { limit, size }).filter((part) => size(part) > limit)).toEqual([]);
      }),
    );
  });

  it.each(['a', ' ', '\n', '\u0301', '🇩🇪', '👨‍', '<'])(
    'measures 64 KiB of %j only a few times over',
    (unit) => {
      const text = unit.repeat(65_536 / bytes(unit));
      let measured = 0;
      const size = (part) => {
        measured += part.length;
        return bytes(part);
      };
      expect(splitText(text, { limit: 400, size, unbreakable: TAG }).join('')).toBe(text);
      expect(measured).toBeLessThan(text.length * 40);
    },
  );
});
