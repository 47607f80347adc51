import { describe, expect, test } from 'vitest';
import { CAN, CHANNEL, overwrite } from './fake/index.js';
import { connected, hear, prepare } from './harness.js';

const file = { filename: 'cat.png', url: 'https://cdn.example/cat.png', content_type: 'image/png', size: 9 };
const attachment = { name: 'cat.png', url: file.url, contentType: 'image/png', size: 9 };

describe('messages', () => {
  test('carry the username as nick, and the forgeable name only as a display name', async () => {
    const setting = await connected();
    const { world, guild, alice, general, fake } = setting;
    world.addMember(guild, alice, [], { nick: 'olive' });
    const message = await hear(setting, '!ping');
    expect(message).toEqual({
      channel: general.id,
      channelId: general.id,
      channelName: 'general',
      nick: 'alice',
      ident: alice.id,
      userHost: alice.id,
      userId: alice.id,
      displayName: 'olive',
      isDirect: false,
      text: '!ping',
      time: expect.stringMatching(/^\d{4}-.*\.\d{3}Z$/),
      messageId: [...world.messages.keys()][0],
      rawEvent: expect.objectContaining({ content: '!ping' }),
    });
    expect(JSON.stringify(message)).not.toContain(fake.token);
  });

  test('a first DM from a stranger arrives once, and its channel is enough to answer', async () => {
    const { fake, world, messages, caughtUp, send } = await connected();
    const stranger = world.addUser('stranger');
    const dm = world.dmWith(stranger);
    fake.say(dm, stranger, 'hello?');
    await caughtUp();
    expect(messages).toMatchObject([{ isDirect: true, nick: 'stranger', text: 'hello?' }]);
    const [id] = await send(messages[0].channel, 'hello!');
    expect(world.messages.get(id).channel_id).toBe(dm.id);
  });

  test('in announcement channels, forum posts and woken threads name their place', async () => {
    const { connector, fake, world, guild, general, alice, messages, caughtUp } = await prepare();
    const news = world.addChannel(guild, 'news', { type: CHANNEL.announcement });
    const forum = world.addChannel(guild, 'help', { type: CHANNEL.forum });
    const post = world.addThread(forum, 'How do I?');
    const old = world.addThread(general, 'last year', { thread_metadata: { archived: true } });
    await connector.connect();
    for (const channel of [news, post, old]) fake.say(channel, alice, 'hi');
    await caughtUp();
    expect(messages.map((each) => [each.channel, each.channelName, each.parentChannel])).toEqual([
      [news.id, 'news', undefined],
      [post.id, 'How do I?', forum.id],
      [old.id, 'last year', general.id],
    ]);
  });

  test('ids are shown as names, except in code', async () => {
    const setting = await connected();
    const { mo, moderators, rules } = setting;
    const typed = `<@${mo.id}> <@!${mo.id}> <@&${moderators.id}> <#${rules.id}> <#1> <a:wave:12> </roll d6:34> <t:0:R> \`<@${mo.id}>\``;
    expect((await hear(setting, typed)).text).toBe(
      `@mo @mo @Moderators #rules <#1> :wave: /roll d6 1970-01-01T00:00:00.000Z \`<@${mo.id}>\``,
    );
  });

  test('an opening mention of the bot, or of its role, addresses it by nick', async () => {
    const setting = await connected();
    const { world, botRole } = setting;
    const addressed = { text: 'eevee: ping', mentionsBot: true };
    expect(await hear(setting, `<@${world.bot.id}> ping`)).toMatchObject(addressed);
    expect(await hear(setting, `<@!${world.bot.id}>, ping`)).toMatchObject(addressed);
    expect(await hear(setting, `<@&${botRole.id}> ping`)).toMatchObject(addressed);
    expect(await hear(setting, `ask <@${world.bot.id}>`)).toMatchObject({
      text: 'ask @eevee',
      mentionsBot: true,
    });
  });

  test('a reply names the message that it answers', async () => {
    const fields = { type: 19, message_reference: { message_id: '123' } };
    expect(await hear(await connected(), 'yes', fields)).toMatchObject({ text: 'yes', replyTo: '123' });
  });

  test('an upload, a forward, an embed, a sticker or a poll is not lost for having no content', async () => {
    const setting = await connected();
    const forward = {
      message_reference: { type: 1, message_id: '123' },
      message_snapshots: [
        { message: { content: 'seen this?', attachments: [file], embeds: [], mentions: [] } },
      ],
    };
    const embeds = [{ title: 'Build', description: 'failed', fields: [{ name: 'branch', value: 'main' }] }];
    const poll = { question: { text: 'Lunch?' }, answers: [{ poll_media: { text: 'Soup' } }] };
    expect(await hear(setting, '', { attachments: [file] })).toMatchObject({
      text: '',
      attachments: [attachment],
    });
    expect(await hear(setting, '', forward)).toMatchObject({
      text: '> seen this?',
      attachments: [attachment],
      replyTo: undefined,
    });
    expect((await hear(setting, '', { embeds })).text).toBe('Build\nfailed\nbranch: main');
    expect((await hear(setting, '', { sticker_items: [{ name: 'wave' }] })).text).toBe(':wave:');
    expect((await hear(setting, '', { poll })).text).toBe('Lunch?\nSoup');
  });

  test('own words, repeats, link previews and system notes are not passed on', async () => {
    const { fake, general, alice, send, messages, events, caughtUp } = await connected();
    await send(general, '!ping');
    const said = fake.say(general, alice, '!deploy https://example.org');
    fake.announce('MESSAGE_CREATE', said);
    fake.addLinkPreview(said);
    fake.say(general, alice, '!a thread by this name', { type: 18 });
    await caughtUp();
    expect(messages).toMatchObject([{ messageId: said.id }]);
    expect(events).toEqual([]);
  });

  test('nobody can come by the nick of another', async () => {
    const { fake, world, general, olive, messages, caughtUp } = await connected();
    const hook = { id: world.newId(), username: 'olive', discriminator: '0000', bot: true };
    fake.say(general, hook, 'hi', { webhook_id: hook.id });
    fake.say(general, world.addUser('olive', { bot: true, discriminator: '1234' }), 'hi');
    fake.say(general, world.addUser('eevee'), 'hi');
    fake.say(general, world.addUser(olive.id), 'hi');
    await caughtUp();
    expect(messages.map(({ nick, isBot }) => [nick, isBot])).toEqual([
      [`webhook#${hook.id}`, true],
      ['olive#1234', true],
      ['eevee#0', undefined],
      [`${olive.id}#0`, undefined],
    ]);
  });

  test('without the content intent, blank messages are counted and mentions still work', async () => {
    const setting = await connected({ config: { intents: ['Guilds', 'GuildMessages'] } });
    expect(await hear(setting, '!ping')).toBeUndefined();
    expect(setting.drops).toContain('no_content');
    expect((await hear(setting, `<@${setting.world.bot.id}> ping`)).text).toBe('eevee: ping');
  });
});

describe('events', () => {
  test('an edit is one event and never a message, even when a preview follows', async () => {
    const { fake, general, alice, messages, events, caughtUp } = await connected();
    const said = fake.say(general, alice, 'helo');
    fake.edit(said, '!deploy');
    fake.addLinkPreview(said);
    await caughtUp();
    expect(messages).toHaveLength(1);
    expect(events).toMatchObject([{ kind: 'edit', nick: 'alice', messageId: said.id, text: '!deploy' }]);
  });

  test('a message from before we connected can be edited, but pinning it is no edit', async () => {
    const { fake, world, general, alice, events, caughtUp } = await connected();
    const old = world.addMessage(general, alice, 'old', { edited_timestamp: '2020-01-01T00:00:00Z' });
    fake.announce('MESSAGE_UPDATE', { ...old, pinned: true });
    fake.edit(old, 'new');
    await caughtUp();
    expect(events).toMatchObject([{ kind: 'edit', text: 'new' }]);
  });

  test('a deletion names the author if known, one event for each message', async () => {
    const { fake, general, guild, alice, events, caughtUp } = await connected();
    const [first, second] = ['one', 'two'].map((text) => fake.say(general, alice, text));
    fake.delete(first);
    fake.gateway.dispatch('MESSAGE_DELETE_BULK', {
      ids: [second.id, '1'],
      channel_id: general.id,
      guild_id: guild.id,
    });
    await caughtUp();
    expect(events).toMatchObject([
      { kind: 'delete', messageId: first.id, nick: 'alice' },
      { kind: 'delete', messageId: second.id, nick: 'alice' },
      { kind: 'delete', messageId: '1', nick: 'unknown#0000', userId: undefined },
    ]);
  });

  test("reactions come and go, and the bot's own are not reported", async () => {
    const { fake, world, general, alice, mo, olive, events, caughtUp } = await connected();
    const said = fake.say(general, alice, 'hi');
    fake.react(said, mo, '👍');
    fake.react(said, world.bot, '👍');
    fake.react(said, mo, '👍', false);
    fake.react(said, olive, 'wave:12', false);
    await caughtUp();
    expect(events).toMatchObject([
      { kind: 'reaction', nick: 'mo', messageId: said.id, emoji: '👍', added: true },
      { kind: 'reaction', nick: 'mo', added: false },
      { kind: 'reaction', nick: olive.id, emoji: 'wave:12' },
    ]);
  });

  test('joins and parts are reported in the system channel, or in the thread', async () => {
    const { fake, world, guild, general, thread, alice, events, caughtUp } = await connected();
    const newcomer = world.addUser('newcomer');
    fake.setMember(guild, newcomer, []);
    fake.removeMember(guild, newcomer);
    fake.setInThread(thread, alice, true);
    fake.setInThread(thread, alice, false);
    await caughtUp();
    expect(events.map(({ kind, channel, nick }) => [kind, channel, nick])).toEqual([
      ['join', general.id, 'newcomer'],
      ['part', general.id, 'newcomer'],
      ['join', thread.id, 'alice'],
      ['part', thread.id, 'alice'],
    ]);
  });

  test('a new topic is an event, and other changes to a channel are not', async () => {
    const { fake, general, events, caughtUp } = await connected();
    fake.changeChannel(general, { topic: 'Be kind' });
    fake.changeChannel(general, { name: 'lobby' });
    fake.changeChannel(general, { topic: null });
    await caughtUp();
    expect(events).toMatchObject([
      { kind: 'topic', channel: general.id, topic: 'Be kind' },
      { kind: 'topic', channelName: 'lobby', topic: '' },
    ]);
  });
});

test('the channel list follows renames, permissions, deletions and leaving a server', async () => {
  const { connector, fake, world, guild, general, rules, botRole, moderators, caughtUp } = await prepare();
  const staffOnly = [overwrite(guild, { deny: CAN.view }), overwrite(moderators, { allow: CAN.view })];
  world.addChannel(guild, 'secret', { permission_overwrites: staffOnly });
  await connector.connect();
  const names = async () => {
    await caughtUp();
    return connector.listChannels().map(({ channelName }) => channelName);
  };
  expect(await names()).toEqual(['general', 'rules']);
  fake.changeChannel(general, { name: 'lobby' });
  fake.changeChannel(rules, { permission_overwrites: staffOnly });
  expect(await names()).toEqual(['lobby']);
  fake.setMember(guild, world.bot, [botRole, moderators]);
  fake.gateway.dispatch('CHANNEL_DELETE', general);
  expect(await names()).toEqual(['rules']);
  fake.gateway.dispatch('GUILD_DELETE', { id: guild.id });
  expect(await names()).toEqual([]);
});
