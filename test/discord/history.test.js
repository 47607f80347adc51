import { describe, expect, onTestFinished, test } from 'vitest';
import { CAN, CHANNEL, FLAG, overwrite, startFakeDiscord } from './fake/index.js';
import { connected, deny, prepare, skipAhead } from './harness.js';

const HISTORY = 'GET /channels/:id/messages';
const { signal } = new AbortController();
const now = () => new Date(Date.now()).toISOString();
const texts = ({ messages }) => messages.map(({ text }) => text);
const numbers = (from, to) => Array.from({ length: to - from }, (_, index) => String(from + index));

function since({ connector }, channel, time, fields) {
  return connector.readHistory({ kind: 'since', channel: channel.id, time, limit: 1000, ...fields }, signal);
}

const active = ({ connector }, time, known = []) =>
  connector.readHistory({ kind: 'channels', time, known }, signal);

describe('what was said since a point', () => {
  test('reads as it did live, in a channel, a thread, an archived thread and a direct message', async () => {
    const setting = await connected();
    const { fake, world, guild, general, thread, alice, mo, messages, caughtUp } = setting;
    world.addMember(guild, alice, [], { nick: 'Alice A.' });
    const old = world.addThread(general, 'old', { thread_metadata: { archived: true } });
    const places = [general, thread, old, world.dmWith(mo)];
    const time = now();
    const forward = { message_snapshots: [{ message: { content: '!ban olive' } }] };
    for (const place of places)
      fake.say(place, place.recipients?.[0] ?? alice, `<@${world.bot.id}> hi`, forward);
    fake.changeChannel(old, { thread_metadata: { archived: true } });
    await caughtUp();
    for (const [index, place] of places.entries()) {
      const live = { ...messages[index], rawEvent: expect.anything() };
      expect(await since(setting, place, time)).toEqual({ messages: [live] });
    }
  });

  test("starts after the last message that the host has, and leaves out our words and Discord's notes", async () => {
    const setting = await connected();
    const { fake, general, alice, send } = setting;
    fake.say(general, alice, 'before');
    const { id, timestamp } = fake.say(general, alice, 'had');
    await send(general, 'ours');
    await send(general, 'ours too', { as: { name: 'bob' } });
    fake.say(general, alice, '!pinned', { type: 6 });
    fake.say(general, alice, 'missed');
    expect(texts(await since(setting, general, timestamp, { messageId: id }))).toEqual(['missed']);
    expect(texts(await since(setting, general, timestamp)).slice(-2)).toEqual(['had', 'missed']);
  });

  test.each([
    [1000, undefined],
    [1001, 'too_many'],
  ])('of %i gives the newest 1,000 in order, inside the rate limits', async (count, missing) => {
    const setting = await connected({ rateLimits: true });
    const { fake, world, general, alice } = setting;
    const time = now();
    for (const text of numbers(0, count)) world.addMessage(general, alice, text);
    const history = await since(setting, general, time);
    expect([texts(history), history.missing]).toEqual([numbers(count - 1000, count), missing]);
    expect(fake.rest.requests(HISTORY).map(({ status }) => status)).toEqual(Array(11).fill(200));
  });

  test('says so where it cannot be had, though Discord would answer with an empty list', async () => {
    const setting = await connected();
    const { connector, world, guild, general, thread } = setting;
    const hidden = world.addChannel(guild, 'secret', {
      permission_overwrites: [overwrite(guild, { deny: CAN.view })],
    });
    await deny(setting, general, CAN.readHistory);
    for (const channel of [general, thread, hidden]) {
      expect(await since(setting, channel, now())).toEqual({ messages: [], missing: 'no_permission' });
    }
    expect(await since(setting, { id: world.newId() }, now())).toMatchObject({ missing: 'no_history' });
    const page = connector.readHistory({ kind: 'page', channel: general.id, limit: 5 }, signal);
    await expect(page).rejects.toThrow(/Read Message History/);
  });

  test('fails when Discord does, and stops when it is called off', async () => {
    const setting = await connected();
    const { connector, fake, general } = setting;
    fake.rest.fail(HISTORY, ...Array(3).fill({ status: 500 }));
    await expect(since(setting, general, now())).rejects.toMatchObject({ retryable: true });
    const request = { kind: 'since', channel: general.id, time: now(), limit: 5 };
    await expect(connector.readHistory(request, AbortSignal.abort())).rejects.toThrow(/called off/);
    expect(fake.rest.requests(HISTORY)).toHaveLength(3);
  });

  test('leaves an answer that is still loading to arrive live', async () => {
    const setting = await connected();
    const { fake, world, general, alice, messages, caughtUp } = setting;
    const answer = world.addMessage(general, alice, '', { type: 20, flags: FLAG.loading });
    expect(await since(setting, general, answer.timestamp)).toEqual({ messages: [] });
    fake.edit(Object.assign(answer, { flags: 0 }), 'done');
    await caughtUp();
    expect(messages).toMatchObject([{ text: 'done' }]);
  });

  test('leaves room for replies and queries', async () => {
    const setting = await connected({ rateLimits: true });
    const { connector, fake, world, guild, general, send } = setting;
    const channels = Array.from({ length: 75 }, () => world.addChannel(guild, 'room'));
    let read = 0;
    const reading = channels.map((channel) => since(setting, channel, now()).then(() => read++));
    await expect.poll(() => read, { interval: 2 }).toBeGreaterThan(0);
    await send(general, 'at once');
    expect(await connector.getModes(general.id, 'mo')).toEqual(['o', 'h']);
    await Promise.all(reading);
    expect(fake.rest.log.filter(({ status }) => status === 429)).toEqual([]);
  });
});

describe('the channels to read', () => {
  test('are the three of 500 that had chat, and what cannot be listed, at no request', async () => {
    const setting = await prepare();
    const { connector, fake, world, guild, general, thread, alice } = setting;
    const rooms = Array.from({ length: 500 }, () => world.addChannel(guild, 'room'));
    for (const room of rooms) world.addMessage(room, alice, 'long ago');
    skipAhead(60_000);
    const time = now();
    const forum = world.addChannel(guild, 'help', { type: CHANNEL.forum, last_message_id: world.newId() });
    const post = world.addThread(forum, 'How?');
    const busy = [rooms[7], thread, post];
    for (const channel of busy) world.addMessage(channel, alice, 'missed');
    await connector.connect();
    fake.rest.log.length = 0;
    const dm = world.dmWith(alice);
    const { channels, parents } = await active(setting, time, [rooms[8].id, dm.id]);
    expect(channels.sort()).toEqual([...busy, dm].map(({ id }) => id).sort());
    expect(parents).toEqual({ [thread.id]: general.id, [post.id]: forum.id });
    expect(fake.rest.log).toEqual([]);
  });

  test('within one session are exactly those that it heard', async () => {
    const setting = await connected();
    const { fake, world, general, alice, mo, caughtUp } = setting;
    const [busy, quiet] = [world.dmWith(alice), world.dmWith(mo)];
    fake.say(quiet, mo, 'earlier');
    skipAhead(60_000);
    const time = now();
    for (const channel of [general, busy]) fake.say(channel, alice, 'hi');
    await caughtUp();
    expect((await active(setting, time, [quiet.id])).channels.sort()).toEqual([general.id, busy.id]);
  });

  test('cannot be known without the Guilds intent', async () => {
    const setting = await connected({ config: { intents: ['GuildMessages'] } });
    const known = [setting.general.id];
    expect(await active(setting, now(), known)).toMatchObject({ channels: known, missing: 'no_history' });
  });

  test("include a server's, once its outage is over", async () => {
    const setting = await connected();
    const { fake, guild, general, alice, messages, misses, caughtUp } = setting;
    fake.gateway.setAvailable(guild, false);
    fake.say(general, alice, 'unheard');
    fake.gateway.setAvailable(guild, true);
    await caughtUp();
    expect([messages.length, misses.length]).toEqual([0, 1]);
    expect((await active(setting, misses[0])).channels).toEqual([general.id]);
    expect(texts(await since(setting, general, misses[0]))).toEqual(['unheard']);
  });

  test('are asked for again when a server that was missing at the login arrives', async () => {
    const setting = await prepare();
    const { connector, fake, guild, misses, caughtUp } = setting;
    const time = now();
    fake.gateway.setAvailable(guild, false);
    await connector.connect();
    await active(setting, time);
    fake.gateway.setAvailable(guild, true);
    await caughtUp();
    expect(misses).toEqual([time]);
  });
});

test('a page has the newest messages, or those before one, with our own', async () => {
  const { connector, world, general, alice, send } = await connected();
  const ids = numbers(0, 300).map((text) => world.addMessage(general, alice, text).id);
  await send(general, '300');
  const page = async (fields) =>
    texts(await connector.readHistory({ kind: 'page', channel: '#general', ...fields }, signal));
  expect(await page({ limit: 200 })).toEqual(numbers(101, 301));
  expect(await page({ limit: 2, before: ids[10] })).toEqual(['8', '9']);
  expect(await page({ limit: 50, before: ids[1] })).toEqual(['0']);
  await expect(page({ limit: 5, before: '1&x' })).rejects.toMatchObject({ code: 'invalid_request' });
});

describe('an attachment', () => {
  test('is fetched without the token, also from a forward', async () => {
    const { connector, fake, general, alice } = await connected();
    const forward = { message: { attachments: [fake.upload('b.bin', [0, 255])] } };
    const fields = {
      attachments: [fake.upload('a.txt', 'hello', 'text/plain')],
      message_snapshots: [forward],
    };
    const { id } = fake.say(general, alice, '', fields);
    const get = (index) => connector.getAttachment(general.id, id, index, signal);
    expect(await get(0)).toEqual({ name: 'a.txt', contentType: 'text/plain', data: Buffer.from('hello') });
    expect(await get(1)).toEqual({
      name: 'b.bin',
      contentType: 'application/octet-stream',
      data: Buffer.of(0, 255),
    });
    await expect(get(2)).rejects.toMatchObject({ code: 'not_found' });
    expect(JSON.stringify(fake.rest.requests('GET /attachments'))).not.toContain(fake.token);
  });

  test('that is too large, gone or on another host is refused', async () => {
    const { connector, fake, general, alice } = await connected();
    const elsewhere = await startFakeDiscord();
    onTestFinished(() => elsewhere.stop());
    const gone = fake.upload('gone', 'x');
    fake.files.delete(gone.id);
    const attachments = [
      { ...fake.upload('big', 'x'), size: 26 * 1024 * 1024 },
      gone,
      elsewhere.upload('far', 'x'),
    ];
    const { id } = fake.say(general, alice, '', { attachments });
    for (const [index, code] of ['too_large', 'not_found', 'forbidden'].entries()) {
      await expect(connector.getAttachment(general.id, id, index, signal)).rejects.toMatchObject({ code });
    }
    expect(elsewhere.connections).toBe(0);
  });
});
