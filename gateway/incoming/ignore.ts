import type { Origin } from '../../shared/connector.js';

/** A mask is `nick!ident@host` or a part of that, with `*` and `?`. */
export function isIgnored(origin: Origin, masks: readonly string[], fold: (name: string) => string): boolean {
  const { nick, ident, userHost, userId } = origin;
  const full = fold(`${nick}!${ident}@${userHost}`);
  return masks.some((mask) => mask === userId || readingsOf(mask).some((each) => matches(fold(each), full)));
}

/** The whole masks that a short one may stand for. A part that is left out or empty matches anything. */
function readingsOf(mask: string): string[] {
  const [, nick, name = '', host] = /^(?:([^!]*)!)?([^@]*)(?:@(.*))?$/s.exec(mask) ?? [];
  const whole = (...parts: [string, string, string]): string => {
    const [first, second, third] = parts.map((part) => part || '*');
    return `${first}!${second}@${third}`;
  };
  if (nick !== undefined) return [whole(nick, name, host ?? '')];
  if (host !== undefined) return [whole(name, '', host), whole('', name, host)];
  return /[.:/]/.test(name) ? [whole(name, '', ''), whole('', '', name)] : [whole(name, '', '')];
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
