// The Web API methods of the fake. An argument that is not listed is refused, so a typo cannot pass.
import { BOT, TEAM } from './workspace.js';

export class Refusal extends Error {
  constructor(error, more = {}) {
    super(error);
    this.body = { ok: false, error, ...more };
  }
}

const READ = { channel: 'channels:read', group: 'groups:read', im: 'im:read', mpim: 'mpim:read' };
const MANAGE = { channel: 'channels:manage', group: 'groups:write', im: 'im:write', mpim: 'mpim:write' };
const KINDS = { public_channel: 'channel', private_channel: 'group', im: 'im', mpim: 'mpim' };
const PAGED = ['cursor', 'limit'];

function check(condition, error) {
  if (!condition) throw new Refusal(error);
}

function visibleChannel({ workspace, args, need }, scopes) {
  const channel = workspace.channels.get(args.channel);
  check(channel && (channel.kind === 'channel' || channel.members.has(BOT.id)), 'channel_not_found');
  if (scopes) need(scopes[channel.kind]);
  return channel;
}

function joinedChannel(call, scopes) {
  const channel = visibleChannel(call, scopes);
  check(channel.members.has(BOT.id), 'not_in_channel');
  return channel;
}

function messageAt(call, ts) {
  const entry = joinedChannel(call).messages.get(ts);
  check(entry, 'message_not_found');
  return entry;
}

function checkText(text) {
  check(text?.trim(), 'no_text');
  check(text.length <= 4000, 'msg_too_long');
}

function describe({ id, name, kind, members }) {
  const flags = { is_im: kind === 'im', is_mpim: kind === 'mpim', is_private: kind !== 'channel' };
  return { id, name, ...flags, is_member: members.has(BOT.id) };
}

/** The first page is short, as Slack's may be. */
function page({ args }, key, items) {
  const limit = Number(args.limit ?? 100);
  check(limit >= 1 && limit <= 1000, 'invalid_limit');
  check(!args.cursor || /^at:\d+$/.test(args.cursor), 'invalid_cursor');
  const start = args.cursor ? Number(args.cursor.slice(3)) : 0;
  const end = start + (start === 0 ? Math.min(limit, 100) : limit);
  return {
    [key]: items.slice(start, end),
    response_metadata: { next_cursor: end < items.length ? `at:${end}` : '' },
  };
}

function listChannels(call, isListed) {
  const kinds = (call.args.types ?? 'public_channel').split(',').map((type) => KINDS[type]);
  check(kinds.every(Boolean), 'invalid_types');
  kinds.forEach((kind) => call.need(READ[kind]));
  const channels = [...call.workspace.channels.values()].filter(
    (each) => kinds.includes(each.kind) && isListed(each),
  );
  return page(call, 'channels', channels.map(describe));
}

function post(call, more) {
  const { workspace, args } = call;
  const channel = joinedChannel(call);
  checkText(args.text);
  const ts = workspace.say(channel.id, BOT.id, args.text, { bot_id: BOT.botId, ...more });
  const linksNames = args.parse === 'full' || ['1', 'true'].includes(args.link_names);
  Object.assign(channel.messages.get(ts), { mrkdwn: args.mrkdwn !== 'false', linksNames });
  return { channel: channel.id, ts };
}

function react(call, added) {
  const { channel, timestamp, name } = call.args;
  check(/^[a-z\d_+-]+(?:::skin-tone-\d)?$/.test(name), 'invalid_name');
  const isThere = messageAt(call, timestamp).reactions.has(`${BOT.id} ${name}`);
  check(isThere !== added, added ? 'already_reacted' : 'no_reaction');
  call.workspace.react(channel, timestamp, BOT.id, name, added);
}

/** `perMinute` is the method's rate tier. `run` gets `{workspace, args, need(scope), socketUrl()}`. */
export const METHODS = {
  'auth.test': { run: () => ({ user_id: BOT.id, user: BOT.name, bot_id: BOT.botId, team_id: TEAM }) },
  'apps.connections.open': { token: 'app', perMinute: 50, run: ({ socketUrl }) => ({ url: socketUrl() }) },
  'chat.postMessage': {
    scope: 'chat:write',
    required: ['channel'],
    optional: ['text', 'mrkdwn', 'thread_ts', 'parse', 'link_names'],
    run: (call) => post(call, call.args.thread_ts && { thread_ts: call.args.thread_ts }),
  },
  'chat.meMessage': {
    scope: 'chat:write',
    perMinute: 50,
    required: ['channel', 'text'],
    run: (call) => post(call, { subtype: 'me_message' }),
  },
  'chat.update': {
    scope: 'chat:write',
    perMinute: 50,
    required: ['channel', 'ts'],
    optional: ['text', 'parse', 'link_names'],
    run(call) {
      const { channel, ts, text, parse } = call.args;
      const entry = messageAt(call, ts);
      check(entry.message.user === BOT.id, 'cant_update_message');
      checkText(text);
      Object.assign(entry, { mrkdwn: true, linksNames: parse !== 'none' });
      call.workspace.change(channel, ts, { text });
      return { channel, ts, text };
    },
  },
  'chat.delete': {
    scope: 'chat:write',
    perMinute: 50,
    required: ['channel', 'ts'],
    run(call) {
      check(messageAt(call, call.args.ts).message.user === BOT.id, 'cant_delete_message');
      call.workspace.remove(call.args.channel, call.args.ts);
    },
  },
  'reactions.add': {
    scope: 'reactions:write',
    perMinute: 50,
    required: ['channel', 'timestamp', 'name'],
    run: (call) => react(call, true),
  },
  'reactions.remove': {
    scope: 'reactions:write',
    perMinute: 20,
    required: ['channel', 'timestamp', 'name'],
    run: (call) => react(call, false),
  },
  'conversations.info': {
    perMinute: 50,
    required: ['channel'],
    run: (call) => ({ channel: describe(visibleChannel(call, READ)) }),
  },
  'conversations.members': {
    perMinute: 100,
    required: ['channel'],
    optional: PAGED,
    run: (call) => page(call, 'members', [...visibleChannel(call, READ).members]),
  },
  'conversations.list': {
    perMinute: 20,
    optional: [...PAGED, 'types', 'exclude_archived'],
    run: (call) => listChannels(call, ({ kind, members }) => kind === 'channel' || members.has(BOT.id)),
  },
  'users.conversations': {
    perMinute: 50,
    optional: [...PAGED, 'types', 'exclude_archived'],
    run: (call) => listChannels(call, ({ members }) => members.has(BOT.id)),
  },
  'conversations.join': {
    scope: 'channels:join',
    perMinute: 50,
    required: ['channel'],
    run(call) {
      const channel = visibleChannel(call);
      check(channel.kind === 'channel', 'method_not_supported_for_channel_type');
      if (!channel.members.has(BOT.id)) call.workspace.join(channel.id, BOT.id);
      return { channel: describe(channel) };
    },
  },
  'conversations.leave': {
    perMinute: 50,
    required: ['channel'],
    run(call) {
      const channel = visibleChannel(call, MANAGE);
      check(channel.kind !== 'im', 'method_not_supported_for_channel_type');
      if (channel.members.has(BOT.id)) call.workspace.leave(channel.id, BOT.id);
    },
  },
  'conversations.setTopic': {
    perMinute: 20,
    required: ['channel', 'topic'],
    run(call) {
      const channel = joinedChannel(call, MANAGE);
      check(call.args.topic.length <= 250, 'too_long');
      call.workspace.setTopic(channel.id, BOT.id, call.args.topic);
      return { channel: describe(channel) };
    },
  },
  'conversations.open': {
    scope: 'im:write',
    perMinute: 50,
    required: ['users'],
    run({ workspace, args }) {
      check(workspace.users.has(args.users), 'user_not_found');
      return { channel: { id: workspace.directChannel(args.users).id } };
    },
  },
  'users.info': {
    scope: 'users:read',
    perMinute: 100,
    required: ['user'],
    run({ workspace, args }) {
      check(workspace.users.has(args.user), 'user_not_found');
      return { user: workspace.users.get(args.user) };
    },
  },
  'users.list': {
    scope: 'users:read',
    perMinute: 20,
    optional: PAGED,
    run: (call) =>
      page(
        call,
        'members',
        [...call.workspace.users.values()].filter((user) => user.team_id === TEAM),
      ),
  },
};
