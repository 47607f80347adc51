import { readContent } from '../content.js';
import { check } from '../refusal.js';
import { BOT } from '../workspace.js';
import { isTrue, joinedChannel } from './access.js';

const CONTENT = ['text', 'blocks', 'attachments', 'parse', 'link_names'];
export const PERSONA = ['username', 'icon_url'];

/** Without the scope, Slack posts under the bot's own name and says nothing. A persona's post has no `user`. */
export function authorOf({ fake, args: { username, icon_url } }) {
  if (!username || !fake.scopes.has('chat:write.customize')) return { user: BOT.id, bot_id: BOT.botId };
  const icons = icon_url && { icons: { image_48: icon_url } };
  return { user: undefined, subtype: 'bot_message', bot_id: BOT.botId, username, ...icons };
}

function mannerOf({ mrkdwn, parse, link_names }) {
  return { mrkdwn: mrkdwn !== 'false', linksNames: parse === 'full' || isTrue(link_names) };
}

function messageAt(call, ts) {
  const entry = joinedChannel(call).messages.get(ts);
  check(entry, 'message_not_found');
  return entry;
}

function post(call, more) {
  const { workspace, args } = call;
  const channel = joinedChannel(call);
  check(!channel.isArchived, 'is_archived');
  const { text, ...content } = readContent(args);
  const ts = workspace.say(channel.id, BOT.id, text, { ...authorOf(call), ...content, ...more });
  Object.assign(channel.messages.get(ts), mannerOf(args));
  return { channel: channel.id, ts };
}

function postEphemeral(call) {
  const { workspace, args } = call;
  const channel = joinedChannel(call);
  check(channel.members.has(args.user), 'user_not_in_channel');
  const message = { ...authorOf(call), ...readContent(args), ...mannerOf(args), thread_ts: args.thread_ts };
  // In a thread that has no reply yet, Slack takes the post and shows it to nobody.
  if (args.thread_ts && !channel.threads.has(args.thread_ts)) return { message_ts: workspace.nextTs() };
  return { message_ts: workspace.whisper(channel.id, args.user, message) };
}

function update(call) {
  const { channel, ts, parse, attachments, blocks } = call.args;
  const entry = messageAt(call, ts);
  check(entry.message.bot_id === BOT.botId, 'cant_update_message');
  const content = readContent(call.args);
  check(Buffer.byteLength(content.text) <= 4000, 'msg_too_long');
  Object.assign(entry, { mrkdwn: true, linksNames: parse !== 'none' });
  // Attachments stay unless they are named. Text alone takes the place of blocks.
  const removed = {
    ...(attachments && { attachments: undefined }),
    ...((blocks || content.text) && { blocks: undefined }),
  };
  call.workspace.change(channel, ts, { ...removed, ...content });
  return { channel, ts, text: content.text };
}

function react(call, added) {
  const { channel, timestamp, name } = call.args;
  check(/^[a-z\d_+-]+(?:::skin-tone-\d)?$/.test(name), 'invalid_name');
  const isThere = messageAt(call, timestamp).reactions.has(`${BOT.id} ${name}`);
  check(isThere !== added, added ? 'already_reacted' : 'no_reaction');
  call.workspace.react(channel, timestamp, BOT.id, name, added);
}

export const CHAT = {
  'chat.postMessage': {
    scope: 'chat:write',
    required: ['channel'],
    optional: [...CONTENT, ...PERSONA, 'mrkdwn', 'thread_ts'],
    run: (call) => post(call, call.args.thread_ts && { thread_ts: call.args.thread_ts }),
  },
  'chat.postEphemeral': {
    scope: 'chat:write',
    perMinute: 100,
    required: ['channel', 'user'],
    optional: [...CONTENT, ...PERSONA, 'thread_ts'],
    run: postEphemeral,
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
    optional: CONTENT,
    run: update,
  },
  'chat.delete': {
    scope: 'chat:write',
    perMinute: 50,
    required: ['channel', 'ts'],
    run(call) {
      check(messageAt(call, call.args.ts).message.bot_id === BOT.botId, 'cant_delete_message');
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
};
