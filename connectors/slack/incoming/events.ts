// Reads Slack's events into the few things that matter to us. No I/O.
import * as z from 'zod';
import type { Attachment, EventDetail } from '../../../shared/wire.js';
import type { SlackUser } from '../members/person.js';

const text = z.string().nullish();
const post = z.object({
  subtype: text,
  user: text,
  bot_id: text,
  ts: text,
  thread_ts: text,
  text,
  edited: z.unknown().optional(),
});
const messageEvent = post.extend({
  channel: z.string(),
  ts: z.string(),
  topic: text,
  deleted_ts: text,
  message: post.nullish(),
  previous_message: post.nullish(),
  attachments: z
    .array(z.object({ fallback: text, text }))
    .nullish()
    .catch(undefined),
  files: z
    .array(
      z.object({
        id: text,
        name: text,
        url_private: text,
        permalink: text,
        mimetype: text,
        size: z.int().nullish(),
      }),
    )
    .nullish()
    .catch(undefined),
});
const memberEvent = z.object({ user: z.string(), channel: z.string(), event_ts: text });
const reactionEvent = z.object({
  user: z.string(),
  reaction: z.string(),
  item: z.object({ channel: text, ts: text }),
  event_ts: text,
});
const renameEvent = z.object({ channel: z.object({ id: z.string(), name: z.string() }) });
const goneEvent = z.object({ channel: z.string() });
const userEvent = z.object({ user: z.looseObject({ id: z.string(), name: z.string().optional() }) });
const revokedEvent = z.object({ tokens: z.object({ bot: z.array(z.string()).default([]) }) });

type Post = z.infer<typeof post>;
type MessageEvent = z.infer<typeof messageEvent>;

/** Who did something, where and when, in Slack's ids. */
export interface Source {
  channel: string;
  thread?: string;
  /** Absent for a webhook, which has only `botId`. */
  userId?: string;
  botId?: string;
  ts?: string;
}

/** Any `text` or `topic` here is still in Slack's markup. */
export type Happening =
  | { type: 'message'; source: Source; ts: string; text: string; action: boolean; files: Attachment[] }
  | { type: 'event'; source: Source; detail: EventDetail }
  | { type: 'renamed'; channel: string; name: string }
  | { type: 'gone'; channel: string }
  | { type: 'user'; user: SlackUser }
  | { type: 'revoked'; botUserIds: string[] }
  | { type: 'uninstalled' };

const CHAT_SUBTYPES = new Set(['', 'me_message', 'thread_broadcast', 'file_share', 'bot_message']);

/** `undefined` for an event that means nothing to us. Throws if one that does has the wrong shape. */
export function readEvent(event: { type: string }): Happening | undefined {
  switch (event.type) {
    // `app_mention` is left out: the same post also comes as `message`.
    case 'message':
      return readMessageEvent(messageEvent.parse(event));
    case 'member_joined_channel':
      return readMembership(event, { kind: 'join' });
    case 'member_left_channel':
      return readMembership(event, { kind: 'part', reason: '' });
    case 'reaction_added':
    case 'reaction_removed':
      return readReaction(event);
    case 'channel_rename':
    case 'group_rename': {
      const { id, name } = renameEvent.parse(event).channel;
      return { type: 'renamed', channel: id, name };
    }
    case 'channel_left':
    case 'group_left':
    case 'channel_archive':
    case 'group_archive':
    case 'channel_deleted':
    case 'group_deleted':
      return { type: 'gone', channel: goneEvent.parse(event).channel };
    case 'user_change':
    case 'team_join':
      return { type: 'user', user: userEvent.parse(event).user };
    case 'tokens_revoked':
      return { type: 'revoked', botUserIds: revokedEvent.parse(event).tokens.bot };
    case 'app_uninstalled':
      return { type: 'uninstalled' };
    default:
      return undefined;
  }
}

function readMembership(event: unknown, detail: EventDetail): Happening {
  const { user, channel, event_ts } = memberEvent.parse(event);
  return { type: 'event', source: { channel, userId: user, ts: event_ts ?? undefined }, detail };
}

function readReaction(event: { type: string }): Happening | undefined {
  const { user, reaction, item, event_ts } = reactionEvent.parse(event);
  if (!item.channel || !item.ts) return undefined;
  return {
    type: 'event',
    source: { channel: item.channel, userId: user, ts: event_ts ?? undefined },
    detail: { kind: 'reaction', messageId: item.ts, emoji: reaction, added: event.type === 'reaction_added' },
  };
}

function readMessageEvent(event: MessageEvent): Happening | undefined {
  const subtype = event.subtype ?? '';
  if (subtype === 'message_changed') return readChange(event);
  if (subtype === 'message_deleted')
    return eventAbout(event, event.previous_message, deletion(event.deleted_ts));
  if (subtype === 'channel_topic' || subtype === 'group_topic') {
    return eventAbout(event, event, { kind: 'topic', topic: event.topic ?? '' });
  }
  if (!CHAT_SUBTYPES.has(subtype)) return undefined;

  // A shared message, and many an integration's post, has all of its words in attachments.
  const attached = (event.attachments ?? []).flatMap((each) => each.text || each.fallback || []);
  return {
    type: 'message',
    source: sourceOf(event, event),
    ts: event.ts,
    text: event.text || attached.join('\n'),
    action: subtype === 'me_message',
    files: (event.files ?? []).map((file) => ({
      name: file.name ?? file.id ?? '',
      url: file.url_private ?? file.permalink ?? '',
      contentType: file.mimetype ?? undefined,
      size: file.size ?? undefined,
    })),
  };
}

function readChange(event: MessageEvent): Happening | undefined {
  const { message, previous_message: previous } = event;
  if (!message?.ts) return undefined;
  // A deleted message that has replies is replaced, not removed.
  if (message.subtype === 'tombstone') {
    return previous?.subtype === 'tombstone' ? undefined : eventAbout(event, previous, deletion(message.ts));
  }
  // Link previews and reply counts come as changes too, and leave the text as it was.
  const wasEdited = previous ? previous.text !== message.text : Boolean(message.edited);
  if (!wasEdited) return undefined;
  return eventAbout(event, message, { kind: 'edit', messageId: message.ts, text: message.text ?? '' });
}

function deletion(messageId: string | null | undefined): EventDetail | undefined {
  return messageId ? { kind: 'delete', messageId } : undefined;
}

function eventAbout(
  event: MessageEvent,
  subject: Post | null | undefined,
  detail: EventDetail | undefined,
): Happening | undefined {
  return detail && { type: 'event', source: sourceOf(event, subject ?? {}), detail };
}

function sourceOf(event: MessageEvent, subject: Post): Source {
  return {
    channel: event.channel,
    // The message that a thread hangs from names itself as the thread, but stands in the channel.
    thread: subject.thread_ts && subject.thread_ts !== subject.ts ? subject.thread_ts : undefined,
    userId: subject.user ?? undefined,
    botId: subject.bot_id ?? undefined,
    ts: event.ts,
  };
}

/** A copy of an event that is safe to publish. Slack puts tokens in some fields, and in some file URLs. */
export function withoutTokens(event: unknown): unknown {
  return JSON.parse(
    JSON.stringify(event, (key, value: unknown) => {
      if (key.endsWith('token')) return undefined;
      return typeof value === 'string' && value.startsWith('http')
        ? value.replace(/[?&]t=xox[\w.-]+/, '')
        : value;
    }),
  );
}
