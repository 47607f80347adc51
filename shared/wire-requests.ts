// What modules publish. These schemas check it, give the types and generate schemas/.
import * as z from 'zod';

const name = z.string().min(1).max(512);
const format = z.enum(['plain', 'markdown', 'native']);

// Modules in other languages write an absent field as null.
export const sendSchema = z.object({
  text: z.string(),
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
const reaction = onMessage.extend({ emoji: name });

/** The `data` of each control action. */
export const actionSchemas = {
  'list-users-in-channel': inChannel.extend({
    offset: z.int().nonnegative().nullish(),
    limit: z.int().positive().nullish(),
  }),
  'get-modes-for-user': inChannel.extend({ nick: name }),
  join: inChannel.extend({ key: z.string().max(512).nullish() }),
  part: inChannel,
  kick: inChannel.extend({ nick: name, reason: z.string().nullish() }),
  'set-topic': inChannel.extend({ topic: z.string() }),
  'edit-message': onMessage.extend({ text: z.string(), format: format.nullish() }),
  'delete-message': onMessage,
  'add-reaction': reaction,
  'remove-reaction': reaction,
  typing: inChannel,
  'list-channels': z.object({}),
  'get-capabilities': z.object({}),
};

export type Format = z.infer<typeof format>;
export type Action = keyof typeof actionSchemas;
export type ActionData<A extends Action> = z.infer<(typeof actionSchemas)[A]>;
