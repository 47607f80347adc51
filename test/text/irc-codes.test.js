import { expect, it } from 'vitest';
import { stripIrcCodes } from '../../shared/text/irc-codes.ts';

it.each([
  ['build \x02404\x02 \x0304,01failed\x03', 'build 404 failed'],
  ['\x0312345', '345'],
  ['\x034,text', ',text'],
  ['\x03,5 apples', ',5 apples'],
  ['\x04FF0000,00ff00red\x04', 'red'],
  ['\x1da\x1fb\x1ec\x11d\x16e\x0f', 'abcde'],
  ['tab\tand\nline', 'tab\tand\nline'],
])('stripIrcCodes turns %j into %j', (text, plain) => {
  expect(stripIrcCodes(text)).toBe(plain);
});
