import { check } from '../refusal.js';
import { BOT } from '../workspace.js';
import { isTrue, joinedChannel, page, PAGED, visibleChannel } from './access.js';

const READ = { channel: 'channels:read', group: 'groups:read', im: 'im:read', mpim: 'mpim:read' };
const MANAGE = { channel: 'channels:manage', group: 'groups:write', im: 'im:write', mpim: 'mpim:write' };
const KINDS = { public_channel: 'channel', private_channel: 'group', im: 'im', mpim: 'mpim' };
const LISTING = [...PAGED, 'types', 'exclude_archived'];

function describe({ id, name, kind, members, isArchived = false }) {
  const flags = { is_im: kind === 'im', is_mpim: kind === 'mpim', is_private: kind !== 'channel' };
  return { id, name, ...flags, is_member: members.has(BOT.id), is_archived: isArchived };
}

function listChannels(call, isListed) {
  const kinds = (call.args.types ?? 'public_channel').split(',').map((type) => KINDS[type]);
  check(kinds.every(Boolean), 'invalid_types');
  kinds.forEach((kind) => call.need(READ[kind]));
  const channels = [...call.workspace.channels.values()]
    .filter(({ kind, members }) => kinds.includes(kind) && (kind === 'channel' || members.has(BOT.id)))
    .filter((each) => isListed(each) && !(each.isArchived && isTrue(call.args.exclude_archived)));
  return page(call, 'channels', channels.map(describe), 999);
}

export const CONVERSATIONS = {
  'conversations.info': {
    perMinute: 50,
    required: ['channel'],
    optional: ['include_num_members'],
    run(call) {
      const channel = visibleChannel(call, READ);
      const count = isTrue(call.args.include_num_members) && { num_members: channel.members.size };
      return { channel: { ...describe(channel), ...count } };
    },
  },
  'conversations.members': {
    perMinute: 100,
    required: ['channel'],
    optional: PAGED,
    run: (call) => page(call, 'members', [...visibleChannel(call, READ).members]),
  },
  'conversations.list': { perMinute: 20, optional: LISTING, run: (call) => listChannels(call, () => true) },
  'users.conversations': {
    perMinute: 50,
    optional: [...LISTING, 'user'],
    run: (call) => listChannels(call, ({ members }) => members.has(call.args.user ?? BOT.id)),
  },
  'conversations.join': {
    scope: 'channels:join',
    perMinute: 50,
    required: ['channel'],
    run(call) {
      const channel = visibleChannel(call);
      check(channel.kind === 'channel', 'method_not_supported_for_channel_type');
      check(!channel.isArchived, 'is_archived');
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
};
