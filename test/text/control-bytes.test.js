import { expect, it } from 'vitest';
import { stripControlBytes } from '../../shared/text/control-bytes.ts';

it('control bytes are taken out, and tabs, line breaks and letters stay', () => {
  expect(stripControlBytes('\0a\bb\x07c\fd\x1b\x7f\x9b\té\r\n😀')).toBe('abcd\té\r\n😀');
});
