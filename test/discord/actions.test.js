import { expect, test } from 'vitest';
import { CAN, CHANNEL, overwrite } from './fake/index.js';
import { connected, outgoing } from './harness.js';

test('an edit is rendered like a post, pings nobody and is not reported back', async () => {
  const { connector, send, fake, general, events, caughtUp } = await connected();
  const [id] = await send(general, 'first');
  await connector.editMessage(id, outgoing('#general', '2*3 @everyone'));
  await caughtUp();
  expect(fake.posts.get(id)).toMatchObject({ message: { content: '2\\*3 @everyone' }, pinged: [] });
  expect(events).toEqual([]);
});

test("an edit that is too long, or of someone else's message, is refused", async () => {
  const { connector, fake, general, alice } = await connected();
  const { id } = fake.say(general, alice, 'mine');
  const edit = (text) => connector.editMessage(id, outgoing(general, text));
  await expect(edit('x'.repeat(2001))).rejects.toMatchObject({ code: 'too_large' });
  await expect(edit('ours')).rejects.toMatchObject({ code: 'forbidden' });
});

test('a message is deleted once, by a real id only', async () => {
  const { connector, send, general, posted } = await connected();
  const [id] = await send(general, 'oops');
  await connector.deleteMessage(general.id, id);
  expect(posted()).toEqual([]);
  await expect(connector.deleteMessage(general.id, id)).rejects.toMatchObject({ code: 'not_found' });
  await expect(connector.deleteMessage(general.id, '..')).rejects.toMatchObject({ code: 'invalid_request' });
});

test.each([
  ['👍', '👍'],
  ['#️⃣', '#️⃣'],
  ['👩‍👩‍👧', '👩‍👩‍👧'],
  ['wave:123456789012345678', 'wave:123456789012345678'],
  ['<a:wave:123456789012345678>', 'wave:123456789012345678'],
])('%s is added and removed as a reaction', async (emoji, stored) => {
  const { connector, fake, world, general, alice } = await connected();
  const { id } = fake.say(general, alice, 'hi');
  await connector.addReaction(general.id, id, emoji);
  expect([...fake.reactions]).toEqual([`${id} ${world.bot.id} ${stored}`]);
  await connector.removeReaction(general.id, id, emoji);
  expect(fake.reactions.size).toBe(0);
});

test.each([':thumbsup:', '..', '1'])('%s is no emoji, and the error says what is', async (emoji) => {
  const { connector, world, general } = await connected();
  await expect(connector.addReaction(general.id, world.newId(), emoji)).rejects.toThrow(/name:id/);
});

test('a topic is set where there is one, within its limit', async () => {
  const { connector, general, thread } = await connected();
  await connector.setTopic('general', 'Be kind');
  expect(general.topic).toBe('Be kind');
  await expect(connector.setTopic(general.id, 'x'.repeat(1025))).rejects.toMatchObject({ code: 'too_large' });
  await expect(connector.setTopic(thread.id, 'x')).rejects.toMatchObject({ code: 'unsupported' });
});

test("a forum's topic may be longer", async () => {
  const { connector, world, guild } = await connected();
  const forum = world.addChannel(guild, 'help', { type: CHANNEL.forum });
  await connector.setTopic(forum.id, `\x07${'x'.repeat(4096)}`);
  expect(forum.topic).toBe('x'.repeat(4096));
  await expect(connector.setTopic(forum.id, 'x'.repeat(4097))).rejects.toMatchObject({ code: 'too_large' });
});

test('typing shows, after a short rate limit has been waited out', async () => {
  const { connector, fake, general } = await connected();
  fake.rest.fail('POST /channels/:id/typing', { status: 429, headers: { 'retry-after': 0.1 } });
  await connector.typing(general.id);
  expect([...fake.typingIn]).toEqual([general.id]);
});

test('a thread can be joined and left', async () => {
  const { connector, world, thread } = await connected();
  const listed = () => connector.listChannels().some(({ channel }) => channel === thread.id);
  await connector.join(thread.id);
  expect([thread.joined.has(world.bot.id), listed()]).toEqual([true, true]);
  await connector.part(thread.id);
  expect([thread.joined.has(world.bot.id), listed()]).toEqual([false, false]);
});

test('joining a channel checks that the bot may view it, and it cannot be left', async () => {
  const { connector, world, guild, general } = await connected();
  const hidden = world.addChannel(guild, 'secret', {
    permission_overwrites: [overwrite(guild, { deny: CAN.view })],
  });
  await connector.join('#general');
  await expect(connector.join(hidden.id)).rejects.toMatchObject({ code: 'forbidden' });
  await expect(connector.part(general.id)).rejects.toMatchObject({ code: 'unsupported' });
});
