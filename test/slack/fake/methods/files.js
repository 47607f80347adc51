import { readContent } from '../content.js';
import { check } from '../refusal.js';
import { BOT } from '../workspace.js';
import { joinedChannel } from './access.js';
import { authorOf, PERSONA } from './chat.js';

function complete(call) {
  const { fake, workspace, args } = call;
  const files = JSON.parse(args.files).map(({ id }) => fake.files.byId.get(id));
  check(
    files.every((file) => file?.data && !file.isComplete),
    'file_not_found',
  );
  const channel = args.channel_id && joinedChannel(call);
  const given = args.initial_comment ? { text: args.initial_comment } : { blocks: args.blocks };
  const { text = '', ...content } = given.text || given.blocks ? readContent(given) : {};
  check(content.blocks?.every(({ type }) => type === 'rich_text') ?? true, 'invalid_blocks');
  for (const file of files) file.isComplete = true;
  if (channel) {
    const shown = {
      ...authorOf(call),
      ...content,
      thread_ts: args.thread_ts,
      files: files.map(({ info }) => info),
    };
    // Slack answers first, and makes the message a moment later.
    setTimeout(() => {
      const ts = workspace.say(channel.id, BOT.id, text, { ...shown, subtype: 'file_share' });
      channel.messages.get(ts).mrkdwn = true;
      const shares = { [channel.kind === 'channel' ? 'public' : 'private']: { [channel.id]: [{ ts }] } };
      for (const file of files) file.shares = shares;
    }, fake.files.shareDelayMs);
  }
  return { files: files.map(({ info }) => ({ id: info.id, title: info.name })) };
}

export const FILES = {
  'files.getUploadURLExternal': {
    scope: 'files:write',
    perMinute: 100,
    required: ['filename', 'length'],
    run({ fake, args }) {
      check(args.filename && Number(args.length) > 0, 'missing_argument');
      check(Number(args.length) <= fake.files.maxBytes, 'file_upload_size_restricted');
      const { id } = fake.files.add({ name: args.filename, size: Number(args.length) });
      return { file_id: id, upload_url: `${fake.origin}/upload/${id}` };
    },
  },
  'files.completeUploadExternal': {
    scope: 'files:write',
    perMinute: 100,
    required: ['files'],
    optional: ['channel_id', 'thread_ts', 'initial_comment', 'blocks', ...PERSONA],
    run: complete,
  },
  'files.info': {
    scope: 'files:read',
    perMinute: 100,
    required: ['file'],
    run({ fake, args }) {
      const file = fake.files.byId.get(args.file);
      check(file, 'file_not_found');
      return { file: { ...file.info, shares: file.shares ?? {} } };
    },
  },
};
