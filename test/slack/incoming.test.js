import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { BOT } from './fake/index.js';
import { addCrowd, connected } from './harness.js';
import { ADMIN, ALICE, GENERAL, RANDOM } from './rig.js';

const post = (text, ts, more) => ({ type: 'message', channel: GENERAL, user: ALICE, text, ts, ...more });

describe('incoming messages', () => {
  it('says who spoke, where and when, and acknowledges the event', async () => {
    const { fake, workspace, messages } = await connected();
    workspace.say(GENERAL, ALICE, '!ping', { ts: '1700000000.123456' });
    await expect
      .poll(() => messages)
      .toEqual([
        {
          channel: GENERAL,
          channelId: GENERAL,
          channelName: 'general',
          nick: 'alice',
          ident: ALICE,
          userHost: ALICE,
          userId: ALICE,
          displayName: 'Alice A.',
          isDirect: false,
          text: '!ping',
          messageId: '1700000000.123456',
          time: '2023-11-14T22:13:20.123Z',
          rawEvent: fake.events.lastBody.event,
        },
      ]);
    await expect.poll(() => fake.events.unacknowledged.size).toBe(0);
  });

  it('gives a channel that is enough to answer in a thread, in private, or in a private channel', async () => {
    const { fake, workspace, messages, send } = await connected();
    const parent = workspace.say(GENERAL, BOT.id, 'parent');
    const direct = workspace.directChannel(ALICE).id;
    workspace.addChannel({ id: 'G0OPS', name: 'ops', kind: 'group', members: [BOT.id, ALICE] });
    workspace.say(GENERAL, ALICE, 'thread', { thread_ts: parent });
    workspace.say(direct, ALICE, 'direct');
    workspace.say('G0OPS', ALICE, 'ops');
    await expect.poll(() => messages).toHaveLength(3);

    expect(Object.fromEntries(messages.map((message) => [message.text, message]))).toMatchObject({
      thread: { channel: `${GENERAL}:${parent}`, parentChannel: GENERAL, replyTo: parent },
      direct: { channel: direct, channelName: 'alice', isDirect: true },
      ops: { channel: 'G0OPS', channelName: 'ops', isDirect: false },
    });
    for (const { channel, text } of messages) await send(text, { channel });
    expect([GENERAL, direct, 'G0OPS'].flatMap((channel) => fake.posts(channel))).toMatchObject([
      { text: 'thread', thread_ts: parent },
      { text: 'direct' },
      { text: 'ops' },
    ]);
  });

  it.each([
    ['dig <http://example.org|example.org> &lt;x&gt; <!subteam^S1|@oncall>', 'dig example.org <x> @oncall'],
    [
      `<@${ADMIN}|forged> and <@U0NOBODY> in <#${RANDOM}|> <#C0HIDDEN|old>`,
      '@olga and @U0NOBODY in #random #old',
    ],
    [
      '<https://a.example/?x=1&amp;y=2> <https://b.example|docs>',
      'https://a.example/?x=1&y=2 docs (https://b.example)',
    ],
    ['<mailto:a@b.example|a@b.example> <tel:5551234|555-1234>', 'a@b.example 555-1234'],
    ['<!here> <!subteam^S1> <!date^1700000000^{date}|14 Nov>', '@here @S1 14 Nov'],
    [`&amp;lt; &lt;@${BOT.id}&gt; *as* _typed_`, `&lt; <@${BOT.id}> *as* _typed_`],
    [`<@${BOT.id}> help`, 'eevee: help', true],
    [`<@${BOT.id}>: help`, 'eevee: help', true],
    [`ask <@${BOT.id}>`, 'ask @eevee', true],
  ])('reads %s', async (sent, text, mentionsBot) => {
    const { workspace, messages } = await connected();
    workspace.say(GENERAL, ALICE, sent);
    await expect.poll(() => messages).toMatchObject([{ text, mentionsBot }]);
  });

  it('publishes a broadcast, a file, an action and a shared message once each, with text', async () => {
    const { workspace, messages, settle } = await connected();
    const file = {
      name: 'a.png',
      url_private: 'https://files.example/a.png',
      mimetype: 'image/png',
      size: 9,
    };
    workspace.say(GENERAL, ALICE, 'to all', { subtype: 'thread_broadcast', thread_ts: '1.000001' });
    workspace.say(GENERAL, ALICE, 'caption', { subtype: 'file_share', files: [file] });
    workspace.say(GENERAL, ALICE, undefined, { subtype: 'file_share', files: [{ id: 'F1' }] });
    workspace.say(GENERAL, ALICE, 'waves', { subtype: 'me_message' });
    workspace.say(GENERAL, ALICE, '', { attachments: [{ text: 'shared words' }] });
    workspace.say(GENERAL, ALICE, 'pinned', { subtype: 'some_new_subtype' });
    await settle();
    expect(messages).toMatchObject([
      { text: 'to all', channel: `${GENERAL}:1.000001` },
      {
        text: 'caption',
        attachments: [{ name: 'a.png', url: file.url_private, contentType: 'image/png', size: 9 }],
      },
      { text: '', attachments: [{ name: 'F1' }] },
      { text: 'waves', action: true },
      { text: '> shared words', forwarded: true },
    ]);
  });

  it('publishes no token', async () => {
    const { workspace, messages } = await connected();
    const files = [{ name: 'a', url_private: 'https://files.example/a?t=xoxe-12-secret' }];
    workspace.say(GENERAL, ALICE, 'hi', { files, assistant_thread: { action_token: 'secret' } });
    await expect.poll(() => messages).toHaveLength(1);
    expect(JSON.stringify(messages)).not.toMatch(/secret|token/);
  });

  it('marks bots, and never takes a name that its bearer chose', async () => {
    const { workspace, messages, settle } = await connected();
    workspace.addUser({ id: 'USLACKBOT', name: 'slackbot' });
    workspace.addUser({ id: 'U0VISITOR', name: 'olga', team_id: 'T0ELSEWHERE' });
    workspace.say(GENERAL, undefined, 'a', { subtype: 'bot_message', bot_id: 'B0HOOK', username: 'olga' });
    workspace.say(GENERAL, 'USLACKBOT', 'b');
    workspace.say(GENERAL, 'U0VISITOR', 'c');
    await settle();
    expect(messages).toMatchObject([
      { nick: 'B0HOOK', isBot: true },
      { nick: 'slackbot', isBot: true },
      { nick: 'U0VISITOR', isBot: undefined },
    ]);
  });

  it('follows new handles and channel names', async () => {
    const { workspace, connector, messages, settle } = await connected();
    workspace.say(GENERAL, ALICE, 'before');
    await settle();
    workspace.changeUser(ALICE, { name: 'alicia' });
    workspace.changeUser(BOT.id, { name: 'vee' });
    workspace.rename(GENERAL, 'lobby');
    workspace.say(GENERAL, ALICE, 'after');
    await expect.poll(() => messages[1]).toMatchObject({ nick: 'alicia', channelName: 'lobby' });
    expect(connector.botNick).toBe('vee');
  });
});

describe('once and in order', () => {
  it('publishes an event first seen as a retry, and not one repeated after 5 minutes and a reconnect', async () => {
    const { fake, texts, settle, reconnect } = await connected();
    const first = fake.events.wrap(post('first', '1.000001'));
    fake.events.deliver(first);
    fake.events.deliver(fake.events.wrap(post('retried', '1.000002')), 2);
    await settle();

    vi.useFakeTimers({ toFake: ['Date', 'performance'], shouldAdvanceTime: true });
    onTestFinished(() => vi.useRealTimers());
    vi.advanceTimersByTime(360_000);
    await reconnect();
    fake.events.deliver(first, 3);
    await settle();
    expect(texts()).toEqual(['first', 'retried']);
  });

  it('keeps order through a slow look-up, without a double for app_mention or a wait elsewhere', async () => {
    const { fake, workspace, messages, texts, settle } = await connected({ timeouts: { lookUpMs: 60_000 } });
    workspace.say(GENERAL, ADMIN, 'known');
    await settle();
    const release = fake.holdNext('users.info');
    for (const type of ['app_mention', 'message']) {
      fake.events.deliver(fake.events.wrap(post(`<@${BOT.id}> slow`, '1.000001', { type })));
    }
    workspace.say(GENERAL, ADMIN, 'behind');
    workspace.say(workspace.directChannel(ADMIN).id, ADMIN, 'elsewhere');
    await expect.poll(texts).toEqual(['known', 'elsewhere']);

    release();
    await settle();
    expect(texts()).toEqual(['known', 'elsewhere', 'eevee: slow', 'behind']);
    expect(messages[2].nick).toBe('alice');
  });

  it.each([
    ['fails', { status: 500 }],
    ['never ends', { until: new Promise(() => {}) }],
  ])('uses the id when the look-up %s', async (_, fault) => {
    const { fake, workspace, messages } = await connected({ timeouts: { lookUpMs: 50 } });
    fake.failNext('users.info', fault);
    workspace.say(GENERAL, ALICE, 'hello');
    await expect.poll(() => messages).toMatchObject([{ text: 'hello', nick: ALICE }]);
  });

  it('asks once about a person, and about only a few of a crowd of mentions', async () => {
    const { fake, workspace, settle } = await connected();
    for (const text of ['a', 'b', 'c']) workspace.say(GENERAL, ALICE, text);
    await settle();
    expect(fake.callsTo('users.info')).toHaveLength(1);
    workspace.say(
      GENERAL,
      ALICE,
      addCrowd(workspace, 200)
        .map((id) => `<@${id}>`)
        .join(' '),
    );
    await settle();
    expect(fake.callsTo('users.info')).toHaveLength(11);
  });
});

describe('other events', () => {
  it('reports each kind once, and none as a message', async () => {
    const { fake, workspace, events, texts, settle } = await connected();
    workspace.leave(GENERAL, ALICE);
    workspace.join(GENERAL, ALICE);
    workspace.setTopic(GENERAL, ALICE, 'R&amp;D');
    const messageId = workspace.say(GENERAL, ALICE, '!one', { thread_ts: '1.000001' });
    workspace.change(GENERAL, messageId, { text: `!two <@${ADMIN}>` });
    workspace.react(GENERAL, messageId, ADMIN, 'tada');
    fake.events.deliver(fake.events.lastBody, 1);
    workspace.react(GENERAL, messageId, ADMIN, 'tada', false);
    workspace.remove(GENERAL, messageId);
    await settle();
    expect(texts()).toEqual(['!one']);
    expect(events).toMatchObject([
      { kind: 'part', nick: 'alice', channel: GENERAL, reason: '' },
      { kind: 'join', nick: 'alice' },
      { kind: 'topic', topic: 'R&D' },
      { kind: 'edit', messageId, text: '!two @olga', channel: `${GENERAL}:1.000001` },
      { kind: 'reaction', messageId, emoji: 'tada', added: true, nick: 'olga' },
      { kind: 'reaction', added: false },
      { kind: 'delete', messageId, nick: 'alice' },
    ]);
  });

  it('reports nothing for a link preview, even on an edited message', async () => {
    const { workspace, events, texts, settle } = await connected();
    const ts = workspace.say(GENERAL, ALICE, '!title <https://example.org>', { edited: { ts: '1.000001' } });
    workspace.change(GENERAL, ts, { attachments: [{ text: 'Example' }] });
    await settle();
    expect([...texts(), ...events]).toEqual(['!title https://example.org']);
  });

  it('reports the deletion of a message that has replies', async () => {
    const { workspace, events } = await connected();
    const messageId = workspace.say(GENERAL, ALICE, 'parent');
    workspace.change(GENERAL, messageId, { subtype: 'tombstone', user: 'USLACKBOT', text: 'Deleted.' });
    await expect.poll(() => events).toMatchObject([{ kind: 'delete', messageId, nick: 'alice' }]);
  });

  it('reports nothing that the bot did itself', async () => {
    const { workspace, connector, send, events, messages, settle } = await connected();
    const [ts] = await send('mine');
    workspace.change(GENERAL, ts, { text: 'edited' });
    await connector.addReaction(GENERAL, ts, 'tada');
    await connector.deleteMessage(GENERAL, ts);
    await connector.setTopic(GENERAL, 'topic');
    await connector.join(RANDOM);
    workspace.say(GENERAL, undefined, 'by bot id', { subtype: 'bot_message', bot_id: BOT.botId });
    await settle();
    expect([...messages, ...events]).toEqual([]);
  });

  it('follows invitations, removals and archiving', async () => {
    const { workspace, connector } = await connected();
    workspace.join(RANDOM, BOT.id);
    workspace.leave(GENERAL, BOT.id);
    await expect.poll(() => connector.listChannels()).toEqual([{ channel: RANDOM, channelName: 'random' }]);
    workspace.announce({ type: 'channel_archive', channel: RANDOM });
    await expect.poll(() => connector.listChannels()).toEqual([]);
  });
});
