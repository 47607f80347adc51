// What modules publish. These schemas check it, give the types and generate schemas/.
import * as z from 'zod';
import { builtOnUse } from './built-on-use.js';
import { HISTORY_LIMIT } from './rich-limits.js';
import { richFields } from './wire-rich.js';

const name = z.string().min(1).max(512);
const format = z.enum(['plain', 'markdown', 'native']);

// Modules in other languages write an absent field as null.
export const plainSendSchema = z.object({
  text: z.string().nullish(),
  channel: name.nullish(),
  channelId: name.nullish(),
  target: name.nullish(),
  instance: z.string().nullish(),
  type: z.string().nullish(),
  trace: z.string().max(512).nullish(),
  format: format.nullish(),
  mentions: z.array(name).max(100).nullish(),
  replyTo: name.nullish(),
  replyChannel: z.string().nullish(),
});

const inChannel = z.object({ channel: name });
const onMessage = inChannel.extend({ messageId: name });

/** The `data` of each control action. */
export const actionSchemas = builtOnUse({
  'list-users-in-channel': () =>
    inChannel.extend({
      offset: z.int().nonnegative().nullish(),
      limit: z.int().positive().nullish(),
    }),
  'get-modes-for-user': () => inChannel.extend({ nick: name }),
  join: () => inChannel.extend({ key: z.string().max(512).nullish() }),
  part: () => inChannel,
  kick: () => inChannel.extend({ nick: name, reason: z.string().nullish() }),
  'set-topic': () => inChannel.extend({ topic: z.string() }),
  'edit-message': () =>
    onMessage.extend({
      text: z.string().nullish(),
      format: format.nullish(),
      buttons: richFields.buttons,
      card: richFields.card,
    }),
  'delete-message': () => onMessage,
  'add-reaction': () => onMessage.extend({ emoji: name }),
  'remove-reaction': () => onMessage.extend({ emoji: name }),
  typing: () => inChannel,
  'get-history': () =>
    inChannel.extend({
      limit: z.int().min(1).max(HISTORY_LIMIT).nullish(),
      before: name.nullish(),
    }),
  'get-attachment': () => onMessage.extend({ index: z.int().nonnegative().nullish() }),
  'list-channels': () => z.object({}),
  'get-capabilities': () => z.object({}),
});

export type Format = z.infer<typeof format>;
export type Action = keyof typeof actionSchemas;
export type ActionData<A extends Action> = z.infer<(typeof actionSchemas)[A]>;
