export interface SplitRules {
  /** The most that one part may measure. */
  limit: number;
  /** What a text measures once it is escaped or encoded. Never less than its length, which is the default. */
  size?: (text: string) => number;
  /** A global pattern for things that are cut only if they cannot fit a part: links, mentions, colour codes. */
  unbreakable?: RegExp;
}

interface Cut {
  at: number;
  betweenWords: boolean;
}

/** How far past a cut we look at least, to see whether the grapheme or unbreakable thing before it goes on. */
const LOOKAHEAD = 256;

let graphemes: Intl.Segmenter | undefined;

/** Splits between lines, then words, then graphemes, then code points. The parts join to exactly `text`. */
export function splitText(text: string, rules: SplitRules): string[] {
  const parts: string[] = [];
  let rest = text;
  while (rest !== '') {
    const { at } = findCut(rest, rules);
    parts.push(rest.slice(0, at));
    rest = rest.slice(at);
  }
  return parts;
}

/** Splits so that each part fits once it is rendered. Blank parts are left out, since no platform takes them. */
export function splitAndRender(
  text: string,
  rules: Omit<SplitRules, 'size'>,
  render: (part: string) => string,
): string[] {
  // Rendering can shorten a text, as by dropping a mention's label, and a size may never be less than the length.
  const size = (part: string): number => Math.max(render(part).length, part.length);
  return splitText(text, { ...rules, size })
    .filter((part) => part.trim() !== '')
    .map(render);
}

/** Where the first part of `text` ends. It holds one code point at least, so splitting always ends. */
export function findCut(text: string, rules: SplitRules): Cut {
  let room = longestFit(text, rules.limit, rules);
  if (room === text.length) return { at: room, betweenWords: true };

  // Half of a link may need escapes that the whole did not, so a shorter part is not always a smaller one.
  for (;;) {
    const cut = bestCutWithin(text, room, rules);
    if (cut.at >= room || fits(text.slice(0, cut.at), rules)) return cut;
    room = longestFit(text, cut.at, rules);
  }
}

function bestCutWithin(text: string, room: number, rules: SplitRules): Cut {
  // An unbreakable thing is worth keeping whole as long as it could fill a part of its own.
  const window = text.slice(0, room + Math.max(rules.limit, LOOKAHEAD));
  const keepWhole = (at: number): number => startOfUnbreakable(window, at, rules.unbreakable);
  const afterLine = text.slice(0, room).lastIndexOf('\n') + 1;
  const afterWord = keepWhole(afterLine > room / 2 ? afterLine : afterLastSpace(window, room));
  if (afterWord > 0) return { at: afterWord, betweenWords: true };

  graphemes ??= new Intl.Segmenter();
  const inWord = keepWhole(room) || room;
  const at =
    graphemes.segment(window).containing(inWord)?.index ||
    inWord - (splitsCodePoint(text, inWord) ? 1 : 0) ||
    (splitsCodePoint(text, 1) ? 2 : 1);
  return { at, betweenWords: false };
}

function fits(text: string, { limit, size }: SplitRules): boolean {
  return (size?.(text) ?? text.length) <= limit;
}

function longestFit(text: string, atMost: number, rules: SplitRules): number {
  let fitting = 0;
  let tooLong = Math.min(text.length, Math.max(atMost, 0));
  if (fits(text.slice(0, tooLong), rules)) return tooLong;
  while (tooLong - fitting > 1) {
    const middle = (fitting + tooLong) >> 1;
    if (fits(text.slice(0, middle), rules)) fitting = middle;
    else tooLong = middle;
  }
  return fitting;
}

function afterLastSpace(text: string, room: number): number {
  let at = room;
  while (at > 0 && !' \t\n'.includes(text.charAt(at - 1))) at--;
  return at;
}

function startOfUnbreakable(text: string, at: number, unbreakable: RegExp | undefined): number {
  if (!unbreakable) return at;
  for (const match of text.matchAll(unbreakable)) {
    if (match.index >= at) break;
    if (at < match.index + match[0].length) return match.index;
  }
  return at;
}

function splitsCodePoint(text: string, at: number): boolean {
  return (text.codePointAt(at - 1) ?? 0) > 0xffff;
}
