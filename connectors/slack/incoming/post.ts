// Reads one message, as an event and the history both give it. No I/O.
import * as z from 'zod';
import type { Attachment, Interaction } from '../../../shared/wire.js';
import { hasLayout, joinLines, wordsOfBlocks } from './blocks.js';

const text = z.string().nullish();
const flag = z.boolean().nullish();

const attachmentSchema = z.object({
  pretext: text,
  title: text,
  text,
  fields: z.array(z.object({ title: text, value: z.coerce.string().nullish() })).nullish(),
  footer: text,
  fallback: text,
  blocks: z.unknown().optional(),
  message_blocks: z.array(z.object({ message: z.object({ blocks: z.unknown().optional() }) })).nullish(),
  from_url: text,
  is_share: flag,
  is_msg_unfurl: flag,
});

export const fileSchema = z.object({
  id: text,
  name: text,
  url_private: text,
  permalink: text,
  mimetype: text,
  size: z.int().nullish(),
});

export const postSchema = z.object({
  subtype: text,
  user: text,
  bot_id: text,
  ts: text,
  thread_ts: text,
  text,
  // Most messages have none of these, so they are checked only where they are read.
  edited: z.unknown().optional(),
  blocks: z.unknown().optional(),
  attachments: z.unknown().optional(),
  files: z.unknown().optional(),
});

export type Post = z.infer<typeof postSchema>;
type SlackAttachment = z.infer<typeof attachmentSchema>;

/** Who did something, where and when, in Slack's ids. */
export interface Source {
  channel: string;
  thread?: string;
  /** Absent for a webhook, which has only `botId`. */
  userId?: string;
  /** Present too where a person posts through an app. */
  botId?: string;
  ts?: string;
}

/** Something that was said. Its words are still in Slack's markup. */
export interface Said {
  type: 'message';
  source: Source;
  text: string;
  /** The words of its attachments. They are a bot's own, but a person can only have passed them on. */
  attached?: string;
  /** The words of other messages that it shares. */
  shared?: string;
  isAction?: boolean;
  files?: Attachment[];
  interaction?: Interaction;
  trace?: string;
}

const CHAT_SUBTYPES = new Set(['', 'me_message', 'thread_broadcast', 'file_share', 'bot_message']);

/** `undefined` for what is not chat, such as the line that tells of a join. */
export function readPost(channel: string, post: Post): Said | undefined {
  if (!CHAT_SUBTYPES.has(post.subtype ?? '')) return undefined;
  const said: Said = {
    type: 'message',
    source: sourceOf(channel, post, post.ts),
    text: ownWords(post),
    isAction: post.subtype === 'me_message',
  };
  if (post.files) said.files = filesOf(post).map(toAttachment);
  if (!post.attachments) return said;

  const attachments = readEach(post.attachments, attachmentSchema);
  const isShared = (each: SlackAttachment): boolean => Boolean(each.is_share ?? each.is_msg_unfurl);
  said.shared = joinLines(attachments.filter(isShared).map(sharedWords));
  // A link's preview is nobody's words. Live chat gets it only later, as a change.
  said.attached = joinLines(
    attachments.filter((each) => !isShared(each) && !each.from_url).map(attachedWords),
  );
  return said;
}

export function ownWords({ text, blocks, bot_id }: Post): string {
  if (text && !bot_id) return text;
  // For an app, `text` may be no more than what the notification shows.
  const inBlocks = wordsOfBlocks(blocks);
  if (!text || inBlocks.includes(text.replace(/…$/, ''))) return inBlocks || (text ?? '');
  return hasLayout(blocks) ? joinLines([text, inBlocks]) : text;
}

export function filesOf(post: Post): z.infer<typeof fileSchema>[] {
  return readEach(post.files, fileSchema);
}

export function sourceOf(channel: string, post: Post, ts: string | null | undefined): Source {
  return {
    channel,
    // The message that a thread hangs from names itself as the thread, but stands in the channel.
    thread: post.thread_ts && post.thread_ts !== post.ts ? post.thread_ts : undefined,
    userId: post.user ?? undefined,
    botId: post.bot_id ?? undefined,
    ts: ts ?? undefined,
  };
}

/** One of the wrong shape is left out, and the others are kept. */
function readEach<Item>(items: unknown, schema: z.ZodType<Item>): Item[] {
  return Array.isArray(items) ? items.flatMap((item) => schema.safeParse(item).data ?? []) : [];
}

function toAttachment(file: z.infer<typeof fileSchema>): Attachment {
  return {
    name: file.name ?? file.id ?? '',
    url: file.url_private ?? file.permalink ?? '',
    contentType: file.mimetype ?? undefined,
    size: file.size ?? undefined,
  };
}

function sharedWords({ text, blocks, message_blocks, fallback }: SlackAttachment): string {
  const inBlocks = [blocks, message_blocks?.map(({ message }) => message.blocks)];
  return text || wordsOfBlocks(inBlocks) || (fallback ?? '');
}

function attachedWords({ pretext, title, text, fields, blocks, footer, fallback }: SlackAttachment): string {
  const fieldLines = (fields ?? []).map((field) => [field.title, field.value].filter(Boolean).join(': '));
  return joinLines([pretext, title, text, ...fieldLines, wordsOfBlocks(blocks), footer]) || (fallback ?? '');
}
