import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { TextStream } from '../../shared/client/stream.ts';
import { GatewayError } from '../../shared/errors.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function* slowly(chunks, everyMs = 100) {
  for (const chunk of chunks) {
    await sleep(everyMs);
    if (chunk instanceof Error) throw chunk;
    yield chunk;
  }
}

/** Streams to a channel whose posts hold 200 characters. `onEdit` may throw. */
async function stream(chunks, { canEdit = true, platform, onEdit, ...options } = {}) {
  const [posts, sends, editTimes] = [[], [], []];
  const chat = {
    async send(_, text, given) {
      sends.push(given);
      return { messageIds: [String(posts.push(text) - 1)] };
    },
    async act(_, action, { messageId, text }) {
      if (action === 'get-capabilities')
        return { actions: canEdit ? ['edit-message'] : [], limits: { messageLength: 200 } };
      editTimes.push(performance.now());
      onEdit?.(text, editTimes.length);
      posts[messageId] = text;
    },
  };
  const showing = new TextStream(chat, { platform, channel: 'room', trace: 't1' }, options)
    .show(chunks)
    .catch((error) => error);
  await vi.runAllTimersAsync();
  return { posts, sends, editTimes, result: await showing };
}

const words = (count) => Array.from({ length: count }, (_, at) => `word${at} `);
const bare = (texts) => texts.join('').replace(/\s/g, '');

describe('chat.stream', () => {
  it('edits one post, at most once a second', async () => {
    const { posts, editTimes, result } = await stream(slowly(words(25), 200));
    expect(posts).toEqual([words(25).join('').trim()]);
    expect(result).toEqual({ trace: 't1', messageIds: ['0'] });
    expect(editTimes.length).toBeGreaterThan(3);
    for (let at = 1; at < editTimes.length; at++)
      expect(editTimes[at] - editTimes[at - 1]).toBeGreaterThanOrEqual(1000);
  });

  it('begins a new post when one is full, and only the first is a reply', async () => {
    const { posts, sends } = await stream(slowly(words(60)), { replyTo: 'q' });
    expect(posts.join(' ')).toBe(words(60).join('').trim());
    expect(sends.map(({ replyTo }) => replyTo)).toEqual(['q', undefined, undefined]);
  });

  it('keeps every post of a reply in its thread on Slack', async () => {
    const { sends } = await stream(slowly(words(60)), { platform: 'slack', replyTo: 'q' });
    expect(sends.map(({ replyTo }) => replyTo)).toEqual(['q', 'q', 'q']);
  });

  it.each([{ canEdit: false }, { visibleTo: 'alice' }, { as: { name: 'carol' } }, { mentions: ['U1'] }])(
    'sends finished lines with %j',
    async (options) => {
      const { posts, editTimes } = await stream(
        slowly(['one ', 'two\nth', 'ree', '\n\n', 'four'], 2000),
        options,
      );
      expect([posts, editTimes]).toEqual([['one two', 'three', 'four'], []]);
    },
  );

  it('opens a code block again in the next post', async () => {
    const { posts } = await stream(slowly(['```js\n', ...Array(30).fill('let a = 1;\n'), '```\nDone']), {
      format: 'markdown',
    });
    expect(posts.map((post) => post.slice(0, 6))).toEqual(['```js\n', '```js\n']);
  });

  it('tries a failed edit again, and never posts its text twice', async () => {
    const onEdit = (_, count) => {
      if (count < 4)
        throw new GatewayError(['rate_limited', 'timeout', 'not_connected'][count - 1], 'Later.');
    };
    expect((await stream(slowly(['a ', 'b']), { onEdit })).posts).toEqual(['a b']);
  });

  it('outlasts a limit on edits, and asks less often meanwhile', async () => {
    const until = performance.now() + 125_000;
    const onEdit = () => {
      if (performance.now() < until) throw new GatewayError('rate_limited', 'Later.');
    };
    const { posts, editTimes } = await stream(slowly(['a ', 'b']), { onEdit });
    expect(posts).toEqual(['a b']);
    expect(editTimes.length).toBeLessThan(25);
  });

  it.each(['forbidden', 'timeout'])('gives up on an edit that stays %s', async (code) => {
    const onEdit = () => {
      throw new GatewayError(code, 'No.');
    };
    expect(await stream(slowly(['a ', 'b']), { onEdit })).toMatchObject({ posts: ['a'], result: { code } });
  });

  it('shows what came before its source failed, and then rejects', async () => {
    const error = new Error('The model went away.');
    expect(await stream(slowly(['a ', 'b', error]))).toMatchObject({ posts: ['a b'], result: error });
  });

  it('posts nothing for no text', async () => {
    expect(await stream([' ', '\n'])).toMatchObject({ posts: [], result: { messageIds: [] } });
  });

  it('shows any text once and whole, even where escapes make an edit too large', async () => {
    const chunk = fc
      .array(fc.constantFrom('a', 'word ', '\n', '*', '👍', 'x'.repeat(70)), { maxLength: 12 })
      .map((parts) => parts.join(''));
    const onEdit = (text) => {
      if (text.replaceAll('x', '\\x').length > 200) throw new GatewayError('too_large', 'Too long.');
    };
    await fc.assert(
      fc.asyncProperty(
        fc.array(chunk, { maxLength: 15 }),
        fc.boolean(),
        fc.nat(1500),
        async (chunks, canEdit, everyMs) => {
          const { posts, result } = await stream(slowly(chunks, everyMs), { canEdit, onEdit });
          expect(result).toHaveProperty('trace');
          expect(bare(posts)).toBe(bare(chunks));
        },
      ),
    );
  });
});
