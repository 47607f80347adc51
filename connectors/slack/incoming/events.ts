// Reads Slack's events into the few things that matter to us. No I/O.
import * as z from 'zod';
import type { EventDetail } from '../../../shared/wire.js';
import type { SlackUser } from '../members/person.js';
import { ownWords, type Post, postSchema, readPost, type Said, type Source, sourceOf } from './post.js';

const text = z.string().nullish();
const messageEvent = postSchema.extend({ channel: z.string(), ts: z.string() });
const changeEvent = messageEvent.extend({
  topic: text,
  deleted_ts: text,
  message: postSchema.nullish(),
  previous_message: postSchema.nullish(),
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
const idEvent = z.object({ old_channel_id: z.string(), new_channel_id: z.string() });
const userEvent = z.object({ user: z.looseObject({ id: z.string(), name: z.string().optional() }) });
const revokedEvent = z.object({ tokens: z.object({ bot: z.array(z.string()).default([]) }) });

type ChangeEvent = z.infer<typeof changeEvent>;

/** Any `text` or `topic` here is still in Slack's markup. */
export type Chat = Said | { type: 'event'; source: Source; detail: EventDetail };

export type Happening =
  | Chat
  | { type: 'moved'; channel: string; newId: string }
  | { type: 'renamed'; channel: string; name: string }
  | { type: 'gone'; channel: string }
  | { type: 'user'; user: SlackUser & { id: string } }
  | { type: 'revoked'; botUserIds: string[] }
  | { type: 'uninstalled' };

/** `undefined` for an event that means nothing to us. Throws if one that does has the wrong shape. */
export function readEvent(event: { type: string }): Happening | undefined {
  switch (event.type) {
    // `app_mention` is left out: the same post also comes as `message`.
    case 'message':
      return readMessageEvent(event);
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
    case 'channel_id_changed': {
      const { old_channel_id, new_channel_id } = idEvent.parse(event);
      return { type: 'moved', channel: old_channel_id, newId: new_channel_id };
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

function readMessageEvent(event: unknown): Happening | undefined {
  const post = messageEvent.parse(event);
  return readPost(post.channel, post) ?? readOtherSubtype(changeEvent.parse(event));
}

function readOtherSubtype(event: ChangeEvent): Happening | undefined {
  const { subtype } = event;
  if (subtype === 'message_changed') return readChange(event);
  if (subtype === 'message_deleted')
    return eventAbout(event, event.previous_message, deletion(event.deleted_ts));
  const isTopic = subtype === 'channel_topic' || subtype === 'group_topic';
  return isTopic ? eventAbout(event, event, { kind: 'topic', topic: event.topic ?? '' }) : undefined;
}

function readChange(event: ChangeEvent): Happening | undefined {
  const { message, previous_message: previous } = event;
  if (!message?.ts) return undefined;
  // A deleted message that has replies is replaced, not removed.
  if (message.subtype === 'tombstone') {
    return previous?.subtype === 'tombstone' ? undefined : eventAbout(event, previous, deletion(message.ts));
  }
  // Link previews and reply counts come as changes too, and leave the text as it was.
  const words = ownWords(message);
  const wasEdited = previous ? ownWords(previous) !== words : Boolean(message.edited);
  if (!wasEdited) return undefined;
  return eventAbout(event, message, { kind: 'edit', messageId: message.ts, text: words });
}

function deletion(messageId: string | null | undefined): EventDetail | undefined {
  return messageId ? { kind: 'delete', messageId } : undefined;
}

function eventAbout(
  event: ChangeEvent,
  subject: Post | null | undefined,
  detail: EventDetail | undefined,
): Happening | undefined {
  return detail && { type: 'event', source: sourceOf(event.channel, subject ?? {}, event.ts), detail };
}
