// Writes links and pings in Slack's markup, so that text pings only whom it may.
import { escapeEntities } from '../entities.js';

export interface Pings {
  users: readonly string[];
  /** Whether `@channel`, `@here`, `@everyone` and user groups may be pinged. */
  mass: boolean;
}

export const NO_PINGS: Pings = { users: [], mass: false };

const MENTION = /<[@!][^<>\n]{1,200}>|(?<![\w@/.=<-])@(?:channel|here|everyone)(?![\w-])/g;
const URL = /https?:\/\/(?:[^\s<>|()]|\([^\s<>|()]*\))*(?:[^\s<>|().,;:!?'"]|\([^\s<>|()]*\))/g;
const MENTION_OR_URL = new RegExp(`${MENTION.source}|${URL.source}`, 'g');
/** Scripts in which a sentence goes on with no space, and their punctuation. */
const UNSPACED =
  /[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Hangul}\p{sc=Thai}\u3000-\u303f\uff00-\uffef]/u;
/** Words that make up a whole step of a path, or a value, as in /wiki/東京. A particle there begins a sentence. */
const UNSPACED_STEP =
  /^https?:\/\/[^/]+\/(?:.*[/=#])?(?=[\p{sc=Han}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}]$)/u;
const WIDE_PUNCTUATION = /[\u3000-\u3004\u3008-\u303f\uff00-\uff0f\uff1a-\uff1f].*/s;

export const UNBREAKABLE = new RegExp(`${MENTION_OR_URL.source}|<[^<>\\n]+>|&(?:amp|lt|gt);`, 'g');

/** The markup that makes `mention` ping, if it may. A label is dropped, since Slack writes its own. */
function allowedPing(mention: string, pings: Pings): string | undefined {
  const target = mention.startsWith('@') ? `!${mention.slice(1)}` : mention.slice(1).replace(/[|>].*/s, '');
  const allowed = target.startsWith('@')
    ? pings.users.includes(target.slice(1))
    : pings.mass && /^!(?:channel|here|everyone|subteam\^\w+)$/.test(target);
  return allowed ? `<${target}>` : undefined;
}

export function hasAllowedPing(text: string, pings: Pings): boolean {
  if (!pings.mass && pings.users.length === 0) return false;
  return text.match(MENTION)?.some((mention) => allowedPing(mention, pings)) ?? false;
}

/** The address with which an unspaced run of text begins. */
export function addressIn(run: string): string {
  const at = run.search(UNSPACED);
  if (at < 0) return run;
  const address = UNSPACED_STEP.test(run.slice(0, at + 1))
    ? run.replace(WIDE_PUNCTUATION, '')
    : run.slice(0, at);
  return address.replace(/[.,;:!?'"(]+$/, '');
}

/** Escapes a text, and marks its URLs and allowed pings. Its style markers are left as they are. */
export function withLinksAndPings(text: string, pings: Pings): string {
  const pattern = new RegExp(MENTION_OR_URL);
  let written = '';
  let from = 0;
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const isUrl = match[0].startsWith('http');
    const found = isUrl ? addressIn(match[0]) : match[0];
    pattern.lastIndex = match.index + found.length;
    const markup = isUrl ? !found.endsWith('://') && `<${escapeEntities(found)}>` : allowedPing(found, pings);
    if (!markup) continue;
    written += escapeEntities(text.slice(from, match.index)) + markup;
    from = pattern.lastIndex;
  }
  return written + escapeEntities(text.slice(from));
}

/** Leaves a module's own markup alone, but for the pings that it may not make. */
export function withoutForbiddenPings(text: string, pings: Pings): string {
  return text.replace(/<(?=\s*[@!])(?:[^<>\n]{1,200}>)?/g, (token) => {
    const isHarmless = token.startsWith('<!date^') || (token !== '<' && allowedPing(token, pings));
    return isHarmless ? token : token.replace(/[<>]/g, escapeEntities);
  });
}
