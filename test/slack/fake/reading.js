// What Slack's clients make of a post. Written from Slack's formatting rules, not from the connector.

const EDGE = `\\s.,;:!?()\\[\\]{}"'*_~\\u0001\\u0002-`;
const STYLE = new RegExp(`(?<=^|[${EDGE}])([*_~])(?!\\s)([^\\n]*?\\S)\\1(?=$|[${EDGE}])`, 'g');
const CODE = /```\n?([\s\S]*?)\n?```|`([^`\n]+)`/g;
const TOKEN = /<([^<>]+)>/g;

function decode(text) {
  return text.replace(/&(amp|lt|gt);/g, (_, name) => ({ amp: '&', lt: '<', gt: '>' })[name]);
}

function shownMarkup({ text, mrkdwn }) {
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
  return decode(shown.replace(/\u0001(\d+)\u0002/g, (_, index) => setAside[index]));
}

/** To be strict, neither code nor `mrkdwn: false` is trusted to silence a mention. */
function pingsInMarkup({ text, linksNames }) {
  const marked = [...text.matchAll(/<\s*([@!][^<>|]*)(?:\|[^<>]*)?>/g)].map((match) => match[1]);
  const bare = linksNames ? (text.match(/@\w+/g) ?? []) : [];
  return [...marked.filter((target) => !target.startsWith('!date^')), ...bare];
}

/** A post's own blocks, then those of its attachments. */
export function blocksOf({ blocks = [], attachments = [] }) {
  return [...blocks, ...attachments.flatMap((attachment) => attachment.blocks ?? [])];
}

function mentionOf({ type, user_id, usergroup_id, range }) {
  return { user: `@${user_id}`, usergroup: `!subteam^${usergroup_id}`, broadcast: `!${range}` }[type];
}

function shownElement(element) {
  const mention = mentionOf(element);
  if (mention) return `@${mention.slice(1)}`;
  return element.type === 'emoji' ? `:${element.name}:` : (element.text ?? element.url);
}

function linesOf(block) {
  const shownObject = ({ type, text }) =>
    type === 'mrkdwn' ? shownMarkup({ text, mrkdwn: true }) : decode(text);
  if (block.type === 'rich_text')
    return block.elements.map(({ elements }) => elements.map(shownElement).join(''));
  if (block.type === 'context') return block.elements.map(shownObject);
  return block.type === 'section' ? [shownObject(block.text)] : [];
}

function pingsInBlock({ type, text, elements = [] }) {
  if (type === 'rich_text')
    return elements.flatMap((each) => each.elements.flatMap((one) => mentionOf(one) ?? []));
  const markup = [text, ...elements].filter((each) => each?.type === 'mrkdwn');
  return markup.flatMap((each) => pingsInMarkup({ text: each.text, linksNames: !each.verbatim }));
}

/** The text that a person reads. A link shows as its label, and a mention as `@` and its target. */
export function shownText(post) {
  const own = post.blocks?.length || !post.text ? [] : [shownMarkup(post)];
  return [...own, ...blocksOf(post).flatMap(linesOf)].join('\n');
}

/** Whom a post notifies. Beside blocks, its `text` is not shown but still counts. */
export function pingsIn(post) {
  const texts = [post.text, ...(post.attachments ?? []).map(({ fallback }) => fallback)];
  const inText = texts.flatMap((text = '') => pingsInMarkup({ text, linksNames: post.linksNames }));
  return [...new Set([...inText, ...blocksOf(post).flatMap(pingsInBlock)])];
}

/** Each is `{label, command}` or `{label, url}`. */
export function buttonsIn(post) {
  return blocksOf(post)
    .flatMap((block) => (block.type === 'actions' ? block.elements : []))
    .map(({ text, value, url }) => ({ label: decode(text.text), ...(url ? { url } : { command: value }) }));
}
