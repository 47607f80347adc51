import { describe, expect, test } from 'vitest';
import { CAN, overwrite } from './fake/index.js';
import { connected, deny, POST, skipAhead } from './harness.js';

const failure = (work) =>
  work.then(
    () => expect.unreachable(),
    (error) => error,
  );

describe('a 429', () => {
  test('that names no wait is backed off from, ever longer', async () => {
    const { send, fake, general, posted } = await connected();
    fake.rest.fail(POST, ...Array(4).fill({ status: 429, body: undefined }));
    for (const expected of [1000, 2000, 4000, 8000]) {
      expect(await failure(send(general, 'hi'))).toMatchObject({
        code: 'rate_limited',
        retryAfterMs: expected,
      });
      skipAhead(expected);
    }
    await send(general, 'hi');
    expect(posted()).toEqual(['hi']);
  });

  test('that names no route holds every route for as long as it says, across a reconnect', async () => {
    const { connector, send, fake, general, thread, reconnect } = await connected();
    fake.rest.log.length = 0;
    fake.rest.fail(POST, { status: 429, headers: { 'retry-after': 3600 }, body: undefined });
    await failure(send(general, 'hi'));
    await reconnect();
    skipAhead(3_000_000);
    for (const call of [send(general, 'hi'), send(thread, 'hi'), connector.getModes(general.id, 'mo')].map(
      failure,
    )) {
      expect(await call).toMatchObject({ code: 'rate_limited' });
    }
    expect(fake.rest.log).toHaveLength(1);
    skipAhead(600_000);
    await expect(send(general, 'hi')).resolves.toHaveLength(1);
  });

  test('of one route leaves the others alone', async () => {
    const { send, fake, general, thread } = await connected();
    fake.rest.fail(POST, { status: 429, headers: { 'retry-after': 3600, 'x-ratelimit-scope': 'shared' } });
    await failure(send(general, 'hi'));
    await expect(send(thread, 'hi')).resolves.toHaveLength(1);
    expect(await failure(send(general, 'hi'))).toMatchObject({ code: 'rate_limited' });
  });
});

test('refusals on all routes share one budget, and what works goes on', async () => {
  const { connector, fake, world, guild, general, send } = await connected({
    config: { requestsPerSecond: 1e6 },
  });
  const hidden = { permission_overwrites: [overwrite(guild, { deny: CAN.view })] };
  const channels = Array.from({ length: 50 }, () => world.addChannel(guild, 'secret', hidden));
  for (let round = 0; round < 30; round++)
    await Promise.all(channels.map(({ id }) => failure(connector.join(id))));
  expect(fake.rest.log.filter(({ status }) => status === 403)).toHaveLength(1000);
  await expect(send(general, 'hi')).resolves.toHaveLength(1);
});

test('posts that AutoMod blocks do not cost the next one', async () => {
  const { send, fake, general, posted } = await connected();
  fake.blockedWords = /rude/;
  fake.rest.fail(POST, ...Array(10).fill({ status: 403, body: { code: 200000, message: 'Blocked' } }));
  for (let count = 0; count < 12; count++) {
    expect(await failure(send(general, 'rude'))).toMatchObject({ code: 'forbidden', retryable: false });
  }
  await send(general, 'kind');
  expect(posted()).toEqual(['kind']);
});

describe('a reply is posted without its reference', () => {
  test.each([
    ['the bot may not read history', (setting) => deny(setting, setting.general, CAN.readHistory), 1],
    [
      'that permission has only just gone',
      ({ general, guild }) => general.permission_overwrites.push(overwrite(guild, { deny: CAN.readHistory })),
      2,
    ],
    ["it answers one of Discord's own notes", (_setting, question) => (question.type = 7), 2],
  ])('when %s', async (_name, arrange, requests) => {
    const setting = await connected();
    const { send, fake, world, general, alice } = setting;
    const question = fake.say(general, alice, 'well?');
    await arrange(setting, question);
    const [id] = await send(general, 'yes', { replyTo: question.id });
    expect(world.messages.get(id)).toMatchObject({ content: 'yes', type: 0 });
    expect(fake.rest.requests(POST)).toHaveLength(requests);
  });
});
