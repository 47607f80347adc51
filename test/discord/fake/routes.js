import { INTENT } from './gateway.js';
import { finders, must, valid } from './rules.js';
import { CAN, CHANNEL, isThread } from './world.js';

/** The flags of an application whose privileged intents are switched on in the portal. */
const INTENT_FLAGS = [
  [INTENT.presences, 1 << 13],
  [INTENT.members, 1 << 15],
  [INTENT.content, 1 << 19],
];

/** The routes for logins, servers and channels. A handler gets `{body, files, query}`, then the path's parts. */
export function createRoutes(fake) {
  const { world, gateway } = fake;
  const { guild, channel, writable } = finders(fake);

  const thread = (id) => must(isThread(channel(id)), 400, 50024, 'Wrong channel type') && channel(id);
  const needMembersIntent = () => must(gateway.grantedIntents & INTENT.members, 403, 50001, 'Missing Access');
  const page = (items, idOf, query, most) => {
    const limit = Number(query.get('limit') ?? 1);
    valid(limit >= 1 && limit <= most);
    const after = BigInt(query.get('after') ?? 0);
    const sorted = items.filter((item) => BigInt(idOf(item)) > after);
    return sorted.sort((a, b) => Number(BigInt(idOf(a)) - BigInt(idOf(b)))).slice(0, limit);
  };

  function search({ query }, id) {
    const prefix = valid(query.get('query')).toLowerCase();
    const matches = ({ user, nick }) =>
      [user.username, user.global_name, nick].some((name) => name?.toLowerCase().startsWith(prefix));
    return page([...guild(id).members.values()].filter(matches), ({ user }) => user.id, query, 1000);
  }

  return {
    'GET /gateway': () => ({ url: fake.gatewayUrl }),
    'GET /applications/@me': () => ({
      ...world.application,
      flags: INTENT_FLAGS.reduce(
        (all, [intent, flag]) => (gateway.grantedIntents & intent ? all | flag : all),
        0,
      ),
    }),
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
      valid([...body.topic].length <= (channel(id).type === CHANNEL.forum ? 4096 : 1024));
      fake.changeChannel(channel(id, CAN.manageChannels), { topic: body.topic });
      return world.channelJson(channel(id));
    },
    'POST /channels/:id/typing': (_request, id) => void fake.typingIn.add(writable(id).id),
    'PUT /channels/:id/thread-members/@me': (_request, id) => fake.setInThread(thread(id), world.bot, true),
    'DELETE /channels/:id/thread-members/@me': (_request, id) =>
      fake.setInThread(thread(id), world.bot, false),
    'GET /channels/:id/thread-members': ({ query }, id) =>
      needMembersIntent() &&
      page([...thread(id).joined], String, query, 100).map((user_id) => ({ id, user_id })),
    'GET /channels/:id/thread-members/:id': (_request, id, user_id) =>
      must(thread(id).joined.has(user_id), 404, 10007, 'Unknown Member') && { id, user_id },
  };
}
