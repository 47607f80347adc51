import type { Origin } from '../../shared/connector.js';

/** A mask is `nick!ident@host`, `ident@host` or a nick, with `*` and `?`. */
export function isIgnored(origin: Origin, masks: readonly string[], fold: (name: string) => string): boolean {
  const { nick, ident, userHost, userId } = origin;
  const full = fold(`${nick}!${ident}@${userHost}`);
  return masks.some((mask) => mask === userId || matches(fold(completed(mask)), full));
}

function completed(mask: string): string {
  if (mask.includes('!')) return mask.includes('@') ? mask : `${mask}@*`;
  return mask.includes('@') ? `*!${mask}` : `${mask}!*@*`;
}

/** Not a regular expression, in which a few stars and a long name take exponential time. */
function matches(mask: string, text: string): boolean {
  let inMask = 0;
  let inText = 0;
  let star = -1;
  let starEnd = 0;
  while (inText < text.length) {
    if (mask[inMask] === '*') {
      star = inMask++;
      starEnd = inText;
    } else if (mask[inMask] === '?' || mask[inMask] === text[inText]) {
      inMask++;
      inText++;
    } else if (star >= 0) {
      inMask = star + 1;
      inText = ++starEnd;
    } else return false;
  }
  while (mask[inMask] === '*') inMask++;
  return inMask === mask.length;
}
