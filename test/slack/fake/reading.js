// What Slack's clients make of a post. Written from Slack's formatting rules, not from the connector.

const INVISIBLE = /[\u00ad\u200b]/g;
const EDGE = `\\s\\u200b.,;:!?()\\[\\]{}"'*_~\\u0001\\u0002-`;
const STYLE = new RegExp(
  `(?<=^|[${EDGE}])([*_~])(?![\\s\\u00ad])([^\\n]*?[^\\s\\u00ad])\\1(?=$|[${EDGE}])`,
  'g',
);
const CODE = /```\n?([\s\S]*?)\n?```|(?<!\u00ad)`([^`\n]+)`/g;
const TOKEN = /<([^<>]+)>/g;

function decode(text) {
  return text.replace(/&(amp|lt|gt);/g, (_, name) => ({ amp: '&', lt: '<', gt: '>' })[name]);
}

/** The text that a person reads. A link shows as its label, and a mention as `@` and its target. */
export function shownText({ text, mrkdwn }) {
  const setAside = [];
  const keep = (finished) => `\u0001${setAside.push(finished) - 1}\u0002`;
  const showToken = (_, token) => {
    const [target, label] = token.split('|');
    return /^[@!]/.test(target) ? `@${target.slice(1)}` : (label ?? target);
  };
  if (!mrkdwn) return decode(text.replace(TOKEN, showToken));

  let shown = text
    .replace(new RegExp(`${TOKEN.source}|${CODE.source}`, 'g'), (found, token, block, inline) =>
      keep(token ? showToken(found, token) : (block ?? inline)),
    )
    .replace(/^(?:>|&gt;) ?/gm, '');
  for (let depth = 0; depth < 3; depth++) shown = shown.replace(STYLE, '$2');
  return decode(shown.replace(/\u0001(\d+)\u0002/g, (_, index) => setAside[index])).replace(INVISIBLE, '');
}

/** Whom a post notifies. To be strict, neither code nor `mrkdwn: false` is trusted to silence a mention. */
export function pingsIn({ text, linksNames }) {
  const marked = [...text.matchAll(/<\s*([@!][^<>|]*)(?:\|[^<>]*)?>/g)].map((match) => match[1]);
  const bare = linksNames ? (text.match(/@\w+/g) ?? []) : [];
  return [...marked.filter((target) => !target.startsWith('!date^')), ...bare];
}
