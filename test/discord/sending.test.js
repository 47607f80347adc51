import { describe, expect, test } from 'vitest';
import { GatewayError } from '../../shared/errors.ts';
import { CHANNEL } from './fake/index.js';
import { connected, outgoing, POST, prepare, skipAhead } from './harness.js';

const pings = (fake) => [...fake.posts.values()].flatMap(({ pinged }) => pinged);

describe('addressing', () => {
  test('a name works with or without #, and shares its order with the id', async () => {
    const { connector, send, general, fake } = await connected();
    for (const spelling of ['general', '#General']) {
      const [id] = await send(spelling, 'hi');
      expect(fake.posts.get(id).message.channel_id).toBe(general.id);
      expect(connector.channelKey(spelling)).toBe(connector.channelKey(general.id));
    }
    await expect(send('#nowhere', 'hi')).rejects.toMatchObject({ code: 'not_found' });
  });

  test('a name that was used before connecting keeps its order afterwards', async () => {
    const { connector } = await prepare();
    const early = connector.channelKey('#general');
    await connector.connect();
    expect(connector.channelKey('general')).toBe(early);
  });

  test('a name that two servers share is an error that lists both', async () => {
    const { connector, world, olive, general, send, posted } = await prepare();
    const twin = world.addChannel(world.addGuild('Other', olive), 'general');
    await connector.connect();
    await expect(send('general', 'hi')).rejects.toThrow(
      `ambiguous; use one of the ids ${general.id}, ${twin.id}`,
    );
    expect(posted()).toEqual([]);
  });

  test('a thread takes posts by id, and cannot take over a name', async () => {
    const { connector, world, general, send, fake } = await prepare();
    const namesake = world.addThread(general, 'general');
    await connector.connect();
    await send(namesake, 'in the thread');
    await send('general', 'in the channel');
    expect([...fake.posts.values()].map(({ message }) => message.channel_id)).toEqual([
      namesake.id,
      general.id,
    ]);
  });

  test('a private notice finds its person by username or id, never by nickname', async () => {
    const { send, fake, world, guild, mo, alice } = await connected();
    world.addMember(guild, mo, [], { nick: 'bob' });
    const toUser = { kind: 'notice', toUser: true };
    const ids = [...(await send('Alice', 'one', toUser)), ...(await send(alice.id, 'two', toUser))];
    const dm = world.dmWith(alice).id;
    expect(ids.map((id) => world.messages.get(id).channel_id)).toEqual([dm, dm]);
    expect(fake.rest.requests('POST /users/@me/channels')).toHaveLength(1);
    await expect(send('bob', 'three', toUser)).rejects.toMatchObject({ code: 'not_found' });
    fake.closedDms.add(alice.id);
    await expect(send('alice', 'four', toUser)).rejects.toMatchObject({ code: 'forbidden' });
  });

  test('only the first part is a reply, and a deleted question still gets its answer', async () => {
    const { send, fake, world, general, alice } = await connected();
    const question = fake.say(general, alice, 'well?');
    const ids = await send(general, 'x'.repeat(2001), { replyTo: question.id });
    expect(ids.map((id) => world.messages.get(id).message_reference?.message_id)).toEqual([
      question.id,
      undefined,
    ]);
    expect(pings(fake)).toEqual([]);
    fake.delete(question);
    await expect(send(general, 'late', { replyTo: question.id })).resolves.toHaveLength(1);
  });

  test.each([{ mentions: ['alice'] }, { replyTo: '../1' }])(
    '%j is refused before it is queued',
    async (fields) => {
      const { connector } = await prepare();
      expect(() => connector.render(outgoing('general', 'hi', fields))).toThrow(/must be a Discord id/);
    },
  );
});

describe.each(['plain', 'markdown', 'native'])('mentions in %s', (format) => {
  test('ping only those who are listed', async () => {
    const { send, fake, general, alice, mo } = await connected();
    const text = `@everyone @here <@&111> <@${mo.id}> <@${alice.id}>`;
    await send(general, text, { format });
    expect(pings(fake)).toEqual([]);
    await send(general, text, { format, mentions: [alice.id, alice.id] });
    expect(pings(fake)).toEqual([alice.id]);
  });

  test('reach everyone and roles only when the config allows it', async () => {
    const { send, fake, general, mo, moderators } = await connected({ allowMassMentions: true });
    await send(general, `@everyone <@&${moderators.id}> <@${mo.id}>`, { format });
    expect(pings(fake)).toEqual([moderators.id, '@everyone']);
  });
});

describe('failures', () => {
  test("a refusal carries Discord's reason, and other channels go on", async () => {
    const { send, world, guild, general, rules, posted } = await connected();
    const forum = world.addChannel(guild, 'help', { type: CHANNEL.forum });
    await expect(send(rules, 'hi')).rejects.toMatchObject({
      code: 'forbidden',
      retryable: false,
      message: expect.stringContaining('Missing Permissions'),
    });
    await expect(send(forum, 'hi')).rejects.toMatchObject({ code: 'invalid_request' });
    await expect(send(world.newId(), 'hi')).rejects.toMatchObject({ code: 'not_found' });
    await send(general, 'fine');
    expect(posted()).toEqual(['fine']);
  });

  test('a channel that keeps refusing is given a rest, and is then tried again', async () => {
    const { send, fake, rules } = await connected();
    for (let count = 0; count < 30; count++) {
      await expect(send(rules, 'hi')).rejects.toMatchObject({ code: 'forbidden' });
    }
    expect(fake.rest.requests(POST).length).toBeLessThan(15);
    rules.permission_overwrites = [];
    skipAhead(5000);
    await expect(send(rules, 'hi')).resolves.toHaveLength(1);
  });

  test.each([
    ['a 500 before it is taken', { status: 500 }],
    ['a 500 after it is taken', { status: 500, accepted: true }],
    ['a reset after it is taken', { reset: true, accepted: true }],
  ])('a post that meets %s appears once', async (_name, fault) => {
    const { send, fake, general } = await connected();
    fake.rest.fail(POST, fault);
    const ids = await send(general, 'once');
    expect([...fake.posts.keys()]).toEqual(ids);
  });

  test('a post that is never confirmed has an unknown outcome, and appears once at most', async () => {
    const { send, fake, general, posted } = await connected();
    fake.rest.fail(POST, ...Array(3).fill({ status: 502, accepted: true }));
    await expect(send(general, 'once')).rejects.toMatchObject({ code: 'outcome_unknown', retryable: false });
    expect(posted()).toEqual(['once']);
  });

  test('a long rate limit after a doubtful attempt does not invite a second post', async () => {
    const { send, fake, general } = await connected();
    fake.rest.fail(POST, { status: 500, accepted: true }, { status: 429, headers: { 'retry-after': 600 } });
    await expect(send(general, 'once')).rejects.toMatchObject({ code: 'outcome_unknown', retryable: false });
  });

  test('a post that gets no answer is tried again after 10 s, and appears once', async () => {
    const { send, fake, general, posted } = await connected();
    fake.rest.fail(POST, { accepted: true, until: new Promise(() => {}) });
    await send(general, 'once');
    expect([posted(), fake.rest.requests(POST).length]).toEqual([['once'], 2]);
  });

  test('a post that could not leave may be tried again', async () => {
    const { send, fake, general } = await connected();
    await fake.stop();
    // The first attempt may be written to a kept-alive socket before its end is noticed.
    const outcome = () => send(general, 'hi').catch((error) => error);
    await expect.poll(outcome).toMatchObject({ code: 'not_connected', retryable: true });
  });

  test('a part that is no longer wanted does not go out', async () => {
    const { send, general, posted } = await connected();
    const assertWanted = () => {
      throw new GatewayError('expired', 'Too old');
    };
    await expect(send(general, 'hi', { assertWanted })).rejects.toMatchObject({ code: 'expired' });
    expect(posted()).toEqual([]);
  });

  test('closing lets a post under way finish, and settles one that hangs', async () => {
    const { connector, send, fake, general, thread } = await connected();
    let release;
    fake.rest.fail(
      POST,
      { until: new Promise((resolve) => (release = resolve)) },
      { until: new Promise(() => {}) },
    );
    const slow = send(general, 'slow');
    await expect.poll(() => fake.rest.requests(POST)).toHaveLength(1);
    const hung = send(thread, 'hung').catch((error) => error);
    await expect.poll(() => fake.rest.requests(POST)).toHaveLength(2);
    const closing = connector.close({ reconnecting: true });
    release();
    await closing;
    expect(await slow).toHaveLength(1);
    expect(await hung).toMatchObject({ code: 'outcome_unknown' });
  });
});

describe('rate limits', () => {
  test('a full channel is handed back with its wait, before Discord has to refuse, and others go on', async () => {
    const { send, fake, general, thread } = await connected({ rateLimits: true });
    fake.rest.routeLimits[POST] = [5, 20_000];
    for (let count = 0; count < 5; count++) await send(general, 'hi');
    const error = await send(general, 'sixth').catch((failure) => failure);
    expect(error).toMatchObject({ code: 'rate_limited', retryable: true });
    await send(thread, 'elsewhere');
    skipAhead(error.retryAfterMs);
    await send(general, 'sixth');
    expect(fake.rest.requests(POST).map(({ status }) => status)).toEqual(Array(7).fill(200));
  });

  test('an unforeseen 429, such as slow mode, is handed back with its wait', async () => {
    const { send, fake, general } = await connected();
    fake.rest.fail(POST, { status: 429, headers: { 'retry-after': 30 }, body: { code: 20016 } });
    const error = await send(general, 'hi').catch((failure) => failure);
    expect(error).toMatchObject({ code: 'rate_limited', retryable: true });
    expect(error.retryAfterMs).toBeGreaterThanOrEqual(30_000);
  });

  test('a flood of chat leaves part of the global limit for queries', async () => {
    const { connector, send, fake, world, guild, general } = await connected({ rateLimits: true });
    const channels = Array.from({ length: 100 }, (_, index) => world.addChannel(guild, `room-${index}`));
    const sends = Promise.allSettled(channels.map((channel) => send(channel, 'hi')));
    expect(await connector.getModes(general.id, 'mo')).toEqual(['o', 'h']);
    const refused = (await sends).filter(({ status }) => status === 'rejected');
    expect(refused.length).toBeGreaterThanOrEqual(60);
    expect(refused.every(({ reason }) => reason.code === 'rate_limited')).toBe(true);
    expect(fake.rest.log.filter(({ status }) => status === 429)).toEqual([]);
  });
});
