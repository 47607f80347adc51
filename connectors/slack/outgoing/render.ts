// Turns a message into the posts that show it. No I/O.
import type { KnownBlock, MessageAttachment } from '@slack/web-api';
import type { OutgoingMessage } from '../../../shared/connector.js';
import { GatewayError } from '../../../shared/errors.js';
import { enclose } from '../../../shared/text/enclose.js';
import { renderMarkdown } from '../../../shared/text/markdown.js';
import { splitAndRender } from '../../../shared/text/split.js';
import { escapeEntities } from '../entities.js';
import { assertMessageId, parsePlace } from '../ids.js';
import { assertFits, buttonBlock, cardBlocks, summaryOf } from './cards.js';
import {
  hasAllowedPing,
  type Pings,
  UNBREAKABLE,
  withLinksAndPings,
  withoutForbiddenPings,
} from './mrkdwn.js';
import { draftMarkup, styled, toRichText, withoutStyles } from './rich-text.js';
import { cleanText } from './text.js';

export const MESSAGE_LENGTH = 4000;
const SECTION_LENGTH = 3000;
const PERSONA_NAME_LENGTH = 80;
const FILE_NAME_LENGTH = 255;
/** What Slack's markup could act on. Within a word, as in snake_case, only a backtick has any effect. */
const MARKER = /`|(?<![A-Za-z0-9])[*_~]|[*_~](?![A-Za-z0-9])|^>/m;

/** One post. Beside `blocks`, `text` is only what a notification shows. */
export interface Post {
  text?: string;
  mrkdwn?: boolean;
  blocks?: KnownBlock[];
  attachments?: MessageAttachment[];
  /** It goes out as Slack's own /me. */
  isMe?: boolean;
  /** The message's files go with it. */
  hasFiles?: boolean;
}

export function renderPosts(message: OutgoingMessage, allowMassMentions: boolean): Post[] {
  assertSendable(message);
  const { card, buttons, files } = message;
  const hasBlocks = Boolean(card ?? buttons?.length);
  const posts = textPosts(message, allowMassMentions, hasBlocks || Boolean(files?.length));
  if (hasBlocks) posts.push(withCardAndButtons(posts.pop() ?? {}, message));
  // A message with files can hold text, but no other block.
  if (files?.length) posts.push({ ...(hasBlocks ? undefined : posts.pop()), hasFiles: true });
  if (posts.length > 0) return posts;
  throw new GatewayError('invalid_request', 'The text holds nothing but format codes.');
}

/** An edit cannot switch Slack's markup off, and keeps whatever blocks and attachments it does not name. */
export function renderEdit(message: OutgoingMessage, allowMassMentions: boolean): Post {
  const [first, ...more] = textPosts(message, allowMassMentions, true);
  if (more.length > 0) {
    throw new GatewayError(
      'too_large',
      `An edit must fit one Slack message of ${MESSAGE_LENGTH} characters.`,
    );
  }
  if (!first && !message.card)
    throw new GatewayError('invalid_request', 'The text holds nothing but format codes.');
  const { text = '', blocks = [], attachments = [] } = withCardAndButtons(first ?? {}, message);
  return { text: blocks.length > 0 ? shortened(text) : text, blocks, attachments };
}

function assertSendable({ replyTo, as, files = [] }: OutgoingMessage): void {
  if (replyTo) assertMessageId(replyTo, 'replyTo');
  if (as) assertFits('as.name', as.name.length, PERSONA_NAME_LENGTH);
  for (const [index, { name, data }] of files.entries()) {
    assertFits(`files[${index}].name`, name.length, FILE_NAME_LENGTH);
    if (data.length === 0)
      throw new GatewayError('invalid_request', `Slack takes no empty file, as files[${index}] is.`);
  }
}

function textPosts(message: OutgoingMessage, mass: boolean, needsBlocks: boolean): Post[] {
  const pings = { users: message.mentions, mass };
  const text = cleanText(message.text);
  if (text.trim() === '') return [];
  const isAction = message.kind === 'action';
  // Slack's /me takes nothing but a channel and markup.
  const isPlainly = !message.as && !message.visibleTo && !needsBlocks;
  const isMe = isAction && isPlainly && !message.replyTo && !parsePlace(message.channel).thread;
  if (message.format === 'native') return nativePosts(text, pings, isMe, isAction && !isMe);
  if (message.format === 'markdown') {
    const markup = { limit: MESSAGE_LENGTH, unbreakable: UNBREAKABLE, ...draftMarkup(pings, isAction) };
    return richPosts(renderMarkdown(text, markup));
  }

  // An ephemeral post cannot switch markup off either.
  if (!isAction && !needsBlocks && !message.visibleTo && !hasAllowedPing(text, pings)) {
    return split(text, escapeEntities).map((part) => ({ text: part, mrkdwn: false }));
  }
  const drafts = split(text, (part) => withLinksAndPings(part, pings));
  if (isMe && !MARKER.test(text)) return drafts.map((part) => ({ text: part, isMe }));
  return richPosts(isAction ? drafts.map((draft) => styled('i', draft)) : drafts);
}

function nativePosts(text: string, pings: Pings, isMe: boolean, isItalic: boolean): Post[] {
  const write = (part: string): string => {
    const markup = withoutForbiddenPings(part, pings);
    return isItalic ? markup.replace(/[^\n]+/g, (line) => enclose(line, '_')) : markup;
  };
  return split(text, write).map((part) => ({ text: part, isMe }));
}

function richPosts(drafts: string[]): Post[] {
  return drafts
    .map((draft) => ({ text: withoutStyles(draft), mrkdwn: false, blocks: [toRichText(draft)] }))
    .filter(({ text }) => text.trim() !== '');
}

function withCardAndButtons(post: Post, { card, buttons = [] }: OutgoingMessage): Post {
  const extra = [...(card ? cardBlocks(card) : []), ...(buttons.length > 0 ? [buttonBlock(buttons)] : [])];
  if (extra.length === 0) {
    if (post.text) return post;
    throw new GatewayError('invalid_request', 'The message holds nothing that Slack can show.');
  }
  const summary = summaryOf(card ?? {});
  // Only an attachment has a colour. It shows below all blocks, so the buttons go in it too.
  if (card?.color) return { ...post, attachments: [{ color: card.color, fallback: summary, blocks: extra }] };
  return { text: summary, ...post, blocks: [...(post.blocks ?? sectionsOf(post.text ?? '')), ...extra] };
}

/** Without `verbatim`, Slack would turn a bare `@here` into a ping. */
function sectionsOf(markup: string): KnownBlock[] {
  const pieces = splitAndRender(
    markup,
    { limit: SECTION_LENGTH, unbreakable: UNBREAKABLE },
    (piece) => piece,
  );
  return pieces.map((text) => ({ type: 'section', text: { type: 'mrkdwn', text, verbatim: true } }));
}

/** Slack is reported to count an edit's `text` in bytes. A quarter of the characters always fits. */
function shortened(text: string): string {
  if (Buffer.byteLength(text) <= MESSAGE_LENGTH) return text;
  const [start = ''] = splitAndRender(
    text,
    { limit: MESSAGE_LENGTH / 4, unbreakable: UNBREAKABLE },
    (piece) => piece,
  );
  return `${start}…`;
}

function split(text: string, write: (part: string) => string): string[] {
  const whole = text.length <= MESSAGE_LENGTH ? write(text) : undefined;
  if (whole !== undefined && whole.length <= MESSAGE_LENGTH) return [whole];
  return splitAndRender(text, { limit: MESSAGE_LENGTH, unbreakable: UNBREAKABLE }, write);
}
