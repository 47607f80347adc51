// A model of how Discord's apps read markup: at each position the first rule that matches wins.

const shown = (group) => (match, style) => [{ ...style, text: match[group] }];
const within = (name) => (match, style) => read(match[1], { ...style, [name]: true }, false);
const link = (match, style) => [{ ...style, text: match[1], href: match[1] }];

const LINE_RULES = [
  [/ *>(?:>>)? /y, () => [{ text: '', quote: true }]],
  [/ *(?:#{1,3}|-#|[-*]|\d+\.) +(?=\S)/y, () => [{ text: '', block: true }]],
];

const INLINE_RULES = [
  [/\\([^0-9A-Za-z\s])/y, shown(1)],
  [/```(?:([\w+#.-]+)\n)?\n*([^]+?)\n*```/y, (match) => [{ text: match[2], fence: match[1] ?? '' }]],
  [/(``?)([^]*?[^`])\1(?!`)/y, (match, style) => [{ ...style, code: true, text: unpad(match) }]],
  [/<((?:https?|steam):\/[^ >]+)>/y, link],
  [/((?:https?|steam):\/\/[^\s<]+[^<.,:;"')\]\s])/y, link],
  [
    /\[((?:\\[^]|[^\\\]])+)\]\(<?(https?:[^\s>]+?)>?\)(?!>)/y,
    (match, style) => read(match[1], { ...style, href: match[2] }, false),
  ],
  [/<(@[!&]?|#)(\d+)>/y, (match) => [{ text: `${match[1][0]}someone`, mention: match[0] }]],
  [/<(?:a?:\w+:\d+|t:-?\d+(?::\w)?|\/[^:]+:\d+|id:\w+)>|:[a-z_]+:/y, () => [{ text: '\ufffc' }]],
  [/\*\*((?:\\[^]|[^\\])+?)\*\*(?!\*)/y, within('bold')],
  [/__((?:\\[^]|[^\\])+?)__(?!_)/y, within('underline')],
  [/\*(?=\S)((?:\*\*|\\[^]|\s+(?:\\[^]|[^\s*\\]|\*\*)|[^\s*\\])+?)\*(?!\*)/y, within('italic')],
  [/_((?:__|\\[^]|[^\\_])+?)_\b/y, within('italic')],
  [/~~((?:\\[^]|[^\\])+?)~~/y, within('strike')],
  [/\|\|([^]+?)\|\|/y, within('spoiler')],
  [/[^]/y, shown(0)],
];

function unpad([, ticks, code]) {
  return ticks === '``' ? code.replace(/^ (.*) $/s, '$1') : code;
}

function read(markup, style, startsLine) {
  const runs = [];
  for (let at = 0; at < markup.length;) {
    const atLineStart = at === 0 ? startsLine : markup[at - 1] === '\n';
    for (const [pattern, toRuns] of atLineStart ? [...LINE_RULES, ...INLINE_RULES] : INLINE_RULES) {
      pattern.lastIndex = at;
      const match = pattern.exec(markup);
      if (!match) continue;
      at += match[0].length;
      runs.push(...toRuns(match, style));
      break;
    }
  }
  return runs;
}

/** A message as pieces of `{text}`, each with whatever styles, `href` or `mention` it has. */
export function displayRuns(content) {
  const runs = [];
  const styleOf = (run) => JSON.stringify({ ...run, text: undefined });
  for (const run of read(content, {}, true)) {
    const last = runs.at(-1);
    if (last && styleOf(last) === styleOf(run)) last.text += run.text;
    else runs.push(run);
  }
  return runs;
}

/** What a person reads. Zero-width spaces are not seen. */
export function displayText(content) {
  const pieces = read(content, {}, true).map(({ text }) => text);
  return pieces.join('').replaceAll('\u200b', '');
}
