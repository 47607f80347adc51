// Turns the text of a Slack message back into what its author typed.
import { decodeEntities } from '../entities.js';

export interface Names {
  botId: string;
  /** Whether a mention reads `bob`, not `@bob`. */
  areBare(): boolean;
  user(id: string): string | undefined;
  channel(id: string): string | undefined;
}

const TOKEN_OR_ENTITY = /<([^<>]+)>|&(?:amp|lt|gt);/g;
const LEADING_MENTION = /^\s*<@(\w+)(?:\|[^<>]*)?>[:,]?\s*/;

/** The ids of the users (`@`) or channels (`#`) that the text refers to, each once. */
export function referencedIds(text: string, sigil: '@' | '#'): string[] {
  if (!text.includes('<')) return [];
  const references = [...text.matchAll(/<([@#])(\w+)[|>]/g)].filter((match) => match[1] === sigil);
  return [...new Set(references.map((match) => match[2] ?? ''))];
}

export function readText(text: string, names: Names): string {
  // One pass, so that a `&lt;` which was typed is never taken for the start of a token.
  return text.replace(TOKEN_OR_ENTITY, (found, token: string | undefined, at: number) =>
    token === undefined
      ? decodeEntities(found)
      : readToken(decodeEntities(token), names, at === text.search(/\S/)),
  );
}

/** As `readText`, but a message that opens by mentioning the bot reads `<botNick>: rest`. */
export function readMessage(text: string, names: Names): string {
  const lead = LEADING_MENTION.exec(text);
  if (lead?.[1] !== names.botId) return readText(text, names);
  return `${names.user(names.botId) ?? names.botId}: ${readText(text.slice(lead[0].length), names)}`;
}

function readToken(token: string, names: Names, opensText: boolean): string {
  const bar = token.indexOf('|');
  const target = bar < 0 ? token : token.slice(0, bar);
  const label = bar < 0 ? '' : token.slice(bar + 1);
  const id = target.slice(1);

  if (target.startsWith('@')) {
    // Whoever posts through the API can write any label, so a user is never named by it.
    const nick = names.user(id) ?? id;
    // At the start, a handle such as `.ban` would pass for the sender's command.
    const isBare = names.areBare() && (!opensText || /^[\p{L}\p{N}]/u.test(nick));
    return isBare ? nick : `@${nick}`;
  }
  if (target.startsWith('#')) return `#${names.channel(id) ?? (label || id)}`;
  if (target.startsWith('!date^')) return label || id;
  if (target.startsWith('!')) return `@${label.replace(/^@/, '') || id.replace(/^subteam\^/, '')}`;
  if (label === '' || label === target) return target.replace(/^mailto:/, '');
  if (isShortened(label, target)) return target;
  const wasLinkedBySlack =
    target.replace(/^(?:https?:\/\/|mailto:)/, '') === label || target.startsWith('tel:');
  return wasLinkedBySlack ? label : `${label} (${target})`;
}

/** Slack's clients label a long address that was pasted with its ends, round an ellipsis. */
function isShortened(label: string, address: string): boolean {
  const withoutScheme = (text: string): string => text.replace(/^https?:\/\/(?:www\.)?|^www\./, '');
  const [start = '', ...rest] = withoutScheme(label).split(/\[?(?:…|\.\.\.)\]?/);
  if (start === '' || rest.length === 0) return false;
  return withoutScheme(address).startsWith(start) && rest.every((piece) => address.includes(piece));
}
