import { INTENT } from './gateway.js';
import { CAN, CHANNEL, isThread } from './world.js';

export class Refusal extends Error {
  constructor(status, code, message) {
    super(message);
    Object.assign(this, { status, code });
  }
}

const NONCE_MEMORY_MS = 120_000;

function must(condition, status, code, message) {
  if (!condition) throw new Refusal(status, code, message);
  return condition;
}

const valid = (condition) => must(condition, 400, 50035, 'Invalid Form Body');
const permitted = (condition) => must(condition, 403, 50013, 'Missing Permissions');
const isId = (value) => /^\d{17,20}$/.test(value);

/** The REST routes as `[method and path, handler]`. A handler gets `{body, query}`, then the path's parts. */
export function createRoutes(fake) {
  const { world, gateway } = fake;
  const nonces = new Map();

  const guild = (id) => must(world.guilds.get(id), 404, 10004, 'Unknown Guild');
  const channel = (id, permission = CAN.view) => {
    const found = must(world.channels.get(id), 404, 10003, 'Unknown Channel');
    must(world.botCan(CAN.view, found), 403, 50001, 'Missing Access');
    permitted(world.botCan(permission, found));
    return found;
  };
  const thread = (id) => must(isThread(channel(id)), 400, 50024, 'Wrong channel type') && channel(id);
  const message = (channelId, id) => {
    must(world.messages.get(id)?.channel_id === channel(channelId).id, 404, 10008, 'Unknown Message');
    return world.messages.get(id);
  };
  const writable = (id) => {
    const found = channel(id, isThread(channel(id)) ? CAN.sendInThreads : CAN.send);
    must(found.type !== CHANNEL.forum, 400, 50008, 'Cannot send messages in a non-text channel');
    must(!found.thread_metadata?.locked, 403, 160005, 'Thread is locked');
    must(!fake.closedDms.has(found.recipients?.[0].id), 403, 50007, 'Cannot send messages to this user');
    return found;
  };
  const needMembersIntent = () => must(gateway.grantedIntents & INTENT.members, 403, 50001, 'Missing Access');
  const page = (items, idOf, query, most) => {
    const limit = Number(query.get('limit') ?? 1);
    valid(limit >= 1 && limit <= most);
    const after = BigInt(query.get('after') ?? 0);
    const sorted = items.filter((item) => BigInt(idOf(item)) > after);
    return sorted.sort((a, b) => Number(BigInt(idOf(a)) - BigInt(idOf(b)))).slice(0, limit);
  };

  function checkedContent({ content, allowed_mentions: allowed }) {
    valid(typeof content === 'string' && [...content].length <= 2000);
    must(content.trim(), 400, 50006, 'Cannot send an empty message');
    const users = allowed?.users ?? [];
    valid(users.length <= 100 && users.every(isId) && new Set(users).size === users.length);
    valid(!(users.length > 0 && allowed.parse?.includes('users')));
    return content.trim();
  }

  function post({ body }, id) {
    const target = writable(id);
    const content = checkedContent(body);
    valid(String(body.nonce ?? '').length <= 25);
    const earlier = body.enforce_nonce && nonces.get(body.nonce);
    if (earlier && Date.now() - earlier.at < NONCE_MEMORY_MS) return earlier.message;

    const reference = body.message_reference;
    if (reference) permitted(world.botCan(CAN.readHistory, target));
    const repliedTo = reference && world.messages.get(reference.message_id);
    const isReply = repliedTo?.channel_id === id;
    valid(!reference || isReply || reference.fail_if_not_exists === false);
    const created = fake.say(
      target,
      world.bot,
      content,
      isReply ? { type: 19, message_reference: reference } : {},
    );
    fake.recordPost(created, body.allowed_mentions, isReply ? repliedTo.author : undefined);
    if (body.nonce) nonces.set(body.nonce, { message: created, at: Date.now() });
    return created;
  }

  function edit({ body }, channelId, id) {
    const found = message(channelId, id);
    must(found.author === world.bot, 403, 50005, 'Cannot edit a message authored by another user');
    fake.edit(found, checkedContent(body));
    fake.recordPost(found, body.allowed_mentions);
    return found;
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

  function search({ query }, id) {
    const prefix = valid(query.get('query')).toLowerCase();
    const matches = ({ user, nick }) =>
      [user.username, user.global_name, nick].some((name) => name?.toLowerCase().startsWith(prefix));
    return page([...guild(id).members.values()].filter(matches), ({ user }) => user.id, query, 1000);
  }

  return Object.entries({
    'GET /gateway/bot': () => ({
      url: fake.gatewayUrl,
      shards: 1,
      session_start_limit: {
        total: 1000,
        remaining: 1000 - gateway.logins,
        reset_after: 20 * 3_600_000,
        max_concurrency: 1,
      },
    }),
    'POST /users/@me/channels': ({ body }) =>
      world.dmWith(must(world.users.get(body.recipient_id), 404, 10013, 'Unknown User')),
    'GET /guilds/:id': ({ query }, id) => ({
      ...world.guildJson(guild(id)),
      approximate_member_count: query.has('with_counts') ? guild(id).members.size : undefined,
    }),
    'GET /guilds/:id/members': ({ query }, id) =>
      needMembersIntent() && page([...guild(id).members.values()], ({ user }) => user.id, query, 1000),
    'GET /guilds/:id/members/search': search,
    'GET /guilds/:id/members/:id': (_request, id, userId) =>
      must(guild(id).members.get(userId), 404, 10007, 'Unknown Member'),
    'GET /channels/:id': (_request, id) => world.channelJson(channel(id)),
    'PATCH /channels/:id': ({ body }, id) => {
      valid([...body.topic].length <= 1024);
      fake.changeChannel(channel(id, CAN.manageChannels), { topic: body.topic });
      return world.channelJson(channel(id));
    },
    'POST /channels/:id/typing': (_request, id) => void fake.typingIn.add(writable(id).id),
    'POST /channels/:id/messages': post,
    'PATCH /channels/:id/messages/:id': edit,
    'DELETE /channels/:id/messages/:id': remove,
    'PUT /channels/:id/messages/:id/reactions/:emoji/@me': react(true),
    'DELETE /channels/:id/messages/:id/reactions/:emoji/@me': react(false),
    'PUT /channels/:id/thread-members/@me': (_request, id) => fake.setInThread(thread(id), world.bot, true),
    'DELETE /channels/:id/thread-members/@me': (_request, id) =>
      fake.setInThread(thread(id), world.bot, false),
    'GET /channels/:id/thread-members': ({ query }, id) =>
      needMembersIntent() &&
      page([...thread(id).joined], String, query, 100).map((user_id) => ({ id, user_id })),
    'GET /channels/:id/thread-members/:id': (_request, id, user_id) =>
      must(thread(id).joined.has(user_id), 404, 10007, 'Unknown Member') && { id, user_id },
  });
}
