// What `--post` makes of a platform that has a fault.
import { expect, it } from 'vitest';
import { tryPosting } from '../../../cli/doctor/post.ts';
import { GatewayError } from '../../../shared/errors.ts';

/** A platform that works, but for `faults`, which replace methods of its connector. */
async function tryOn(faults, { configured = [], channels = [] } = {}) {
  const [posts, joined, findings] = [new Map(), [], []];
  let lastId = 0;
  const working = {
    botNick: 'bot',
    features: ['files', 'card', 'visibleTo'],
    async connect() {},
    async close() {},
    listChannels: () => channels,
    join: async (...args) => void joined.push(args),
    async send({ message: { text, files } }) {
      const messageId = String(++lastId);
      posts.set(messageId, { nick: 'bot', messageId, text, attachments: files });
      return messageId;
    },
    editMessage: async (messageId, { text }) => void (posts.get(messageId).text = text),
    deleteMessage: async (_, messageId) => void posts.delete(messageId),
    readHistory: async () => ({ messages: [...posts.values()] }),
    getAttachment: async (_, messageId) => posts.get(messageId).attachments[0],
    listUsers: async () => [{ nick: 'olga' }],
    getModes: async () => ['o'],
  };
  const definition = { create: () => ({ ...working, ...faults(working) }), diagnose() {} };
  const config = { platform: 'toy', definition, postConnect: [{ action: 'join', join: configured }] };
  const surroundings = { signal: new AbortController().signal, report: (finding) => findings.push(finding) };
  await tryPosting({ platform: 'toy', instance: 'one', channel: 'a' }, config, surroundings);
  return {
    left: posts.size,
    joined,
    findings,
    problems: findings.filter(({ result }) => /fail|warn/.test(result)),
  };
}

const refuse = (code, options) => () => Promise.reject(new GatewayError(code, 'No.', options));

it.each([
  ['a login is refused', 'post', /^No\.$/, () => ({ connect: refuse('forbidden') })],
  ['posting is forbidden', 'send', /permission/, () => ({ send: refuse('forbidden') })],
  ['a post may or may not have gone out', 'send', /by hand/, () => ({ send: refuse('outcome_unknown') })],
  ['the channel is unknown', 'send', /channel's name/, () => ({ send: refuse('not_found') })],
  [
    'a card is refused',
    'card',
    /permission/,
    ({ send }) => ({ send: (part) => (part.message.card ? refuse('forbidden')() : send(part)) }),
  ],
  [
    'an edit is taken but not made',
    'get-history',
    /lacks what these posted: edit-message\.$/,
    () => ({ async editMessage() {} }),
  ],
  [
    'history is hidden',
    'get-history',
    /may not read/,
    () => ({ readHistory: async () => ({ messages: [], missing: 'no_permission' }) }),
  ],
  [
    'a file comes back changed',
    'get-attachment',
    /changed/,
    () => ({ getAttachment: async () => ({ data: Buffer.from('<html>') }) }),
  ],
  [
    'the two queries disagree',
    'get-modes-for-user',
    /olga is listed/,
    () => ({ getModes: async () => undefined }),
  ],
])('fails and leaves nothing when %s', async (_, check, words, faults) => {
  const { problems, left } = await tryOn(faults);
  expect([problems, left]).toMatchObject([[{ check, result: 'fail', fix: expect.any(String) }], 0]);
  expect([problems[0].detail, problems[0].fix]).toContainEqual(expect.stringMatching(words));
});

it('says how to find the posts that it could not delete', async () => {
  const { problems, left } = await tryOn(() => ({ deleteMessage: refuse('forbidden') }));
  expect(problems).toMatchObject([
    { detail: `${left} of ${left} posts stay. No.`, fix: expect.stringMatching(/"Doctor \w{6}"/) },
  ]);
});

it("never takes someone else's copy of a post for its own, and so never deletes it", async () => {
  const deleted = [];
  const { problems } = await tryOn(({ send, readHistory }) => ({
    features: [],
    send: (part) => send(part).then(() => undefined),
    readHistory: async () => ({
      messages: (await readHistory()).messages.map((each) => ({ ...each, nick: 'relay' })),
    }),
    deleteMessage: async (_, messageId) => void deleted.push(messageId),
  }));
  expect([problems.map(({ check }) => check), deleted]).toEqual([['delete-message'], []]);
});

it('only warns of a list that is loading or incomplete', async () => {
  for (const listUsers of [refuse('timeout'), async () => ({ members: [], warning: 'Some are hidden.' })])
    expect((await tryOn(() => ({ listUsers }))).problems).toMatchObject([
      { check: 'list-users-in-channel', result: 'warn' },
    ]);
});

it('waits out a rate limit, and finds in the history the id that a post came without', async () => {
  const seen = new Set();
  const { problems, left } = await tryOn(({ send }) => ({
    async send(part) {
      if (seen.size < seen.add(part.nonce).size) return refuse('rate_limited', { retryAfterMs: 1 })();
      const id = await send(part);
      return part.message.files ? undefined : id;
    },
  }));
  expect([problems, left]).toEqual([[], 0]);
});

it('names what it leaves untried', async () => {
  expect((await tryOn(() => ({ kick: refuse('internal') }))).findings).toContainEqual(
    expect.objectContaining({ check: 'join, kick, visibleTo', result: 'skip' }),
  );
});

it('joins a channel of the config with its key, and no other where the bot would stay', async () => {
  const channels = [{ channel: 'b' }];
  expect((await tryOn(() => ({}), { channels, configured: [{ channel: 'a', key: 'k' }] })).joined).toEqual([
    ['a', 'k'],
  ]);
  expect((await tryOn(() => ({}), { channels })).joined).toEqual([]);
});

it('fails for a connection that the config does not run', async () => {
  const findings = [];
  await tryPosting({ platform: 'irc', instance: 'x', channel: 'a' }, undefined, {
    report: (each) => findings.push(each),
  });
  expect(findings).toMatchObject([{ result: 'fail', detail: 'The config does not run irc/x.' }]);
});
