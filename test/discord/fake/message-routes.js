import { applyEdit, checkedContents, finders, must, permitted, valid } from './rules.js';
import { CAN } from './world.js';

const NONCE_MEMORY_MS = 120_000;
const TYPES_THAT_TAKE_REPLIES = [0, 19, 20, 23];

/** The routes that post, read, change and react to messages as the bot. */
export function messageRoutes(fake) {
  const { world } = fake;
  const { channel, message, writable } = finders(fake);
  const nonces = new Map();

  function post({ body, files }, id) {
    const target = writable(id);
    permitted(files.length === 0 || world.botCan(CAN.attachFiles, target));
    // Without Embed Links, embeds are left out and nothing is said about it.
    const embeds = world.botCan(CAN.embedLinks, target) ? body.embeds : [];
    const { content, ...fields } = checkedContents(fake, target, { body: { ...body, embeds }, files });
    valid(String(body.nonce ?? '').length <= 25, 'nonce');
    const earlier = body.enforce_nonce && nonces.get(body.nonce);
    if (earlier && Date.now() - earlier.at < NONCE_MEMORY_MS) return earlier.message;

    const reference = body.message_reference;
    const mayReply = !reference || world.botCan(CAN.readHistory, target);
    must(mayReply, 403, 160002, 'Cannot reply without permission to read message history');
    const repliedTo = reference && world.messages.get(reference.message_id);
    const isReply = repliedTo?.channel_id === id;
    const isUsable = isReply
      ? TYPES_THAT_TAKE_REPLIES.includes(repliedTo.type)
      : reference?.fail_if_not_exists === false;
    valid(!reference || isUsable, 'message_reference');
    if (isReply) Object.assign(fields, { type: 19, message_reference: reference });
    const created = fake.say(target, world.bot, content, fields);
    fake.recordPost(created, body.allowed_mentions, isReply ? repliedTo.author : undefined);
    if (body.nonce) nonces.set(body.nonce, { message: created, at: Date.now() });
    return created;
  }

  /** Newest first, whichever way it is asked for. Without the permission it is empty, and no error. */
  function history({ query }, id) {
    const limit = Number(query.get('limit') ?? 50);
    valid(limit >= 1 && limit <= 100 && !(query.has('before') && query.has('after')));
    if (!world.botCan(CAN.readHistory, channel(id))) return [];
    const [after, before] = [BigInt(query.get('after') ?? 0), BigInt(query.get('before') ?? 1n << 64n)];
    const between = world
      .historyOf(channel(id))
      .filter((each) => BigInt(each.id) > after && BigInt(each.id) < before);
    return (query.has('after') ? between.slice(0, limit) : between.slice(-limit)).reverse();
  }

  function edit(request, channelId, id) {
    const found = message(channelId, id);
    must(found.author === world.bot, 403, 50005, 'Cannot edit a message authored by another user');
    return applyEdit(fake, found, request);
  }

  function remove(_request, channelId, id) {
    const found = message(channelId, id);
    if (found.author !== world.bot) channel(channelId, CAN.manageMessages);
    fake.delete(found);
  }

  const react = (added) => (_request, channelId, id, emoji) => {
    channel(channelId, CAN.react | CAN.readHistory);
    must(/^(?:\p{Emoji}[^%:]*|\w+:\d+)$/u.test(emoji), 400, 10014, 'Unknown Emoji');
    fake.react(message(channelId, id), world.bot, emoji, added);
  };

  return {
    'POST /channels/:id/messages': post,
    'GET /channels/:id/messages': history,
    'GET /channels/:id/messages/:id': (_request, channelId, id) =>
      channel(channelId, CAN.readHistory) && message(channelId, id),
    'PATCH /channels/:id/messages/:id': edit,
    'DELETE /channels/:id/messages/:id': remove,
    'PUT /channels/:id/messages/:id/reactions/:emoji/@me': react(true),
    'DELETE /channels/:id/messages/:id/reactions/:emoji/@me': react(false),
  };
}
