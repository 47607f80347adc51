import { describe, expect, test } from 'vitest';
import { CAN, displayText } from './fake/index.js';
import { connected, deny, outgoing, prepare } from './harness.js';

const MIB = 1024 * 1024;
const EXECUTE = 'POST /webhooks/:id/:token';
const fileOf = (name, data) => ({ name, contentType: 'text/plain', data: Buffer.from(data) });
const long = (length) => 'x'.repeat(length);

describe('buttons, cards and files', () => {
  test('go with the last part', async () => {
    const { send, fake, world, general } = await connected();
    const buttons = [
      ...Array(24).fill({ label: 'Go', command: long(90) }),
      { label: 'Docs', url: 'https://a.example' },
    ];
    const rich = { buttons, card: { title: 'Hi', color: '#ff8000' }, files: [fileOf('../a"b.txt', 'hello')] };
    const [first, last] = (await send(general, long(2001), rich)).map((id) => world.messages.get(id));
    expect(first).toMatchObject({ embeds: [], components: [], attachments: [] });
    expect(last.components.map(({ components }) => components.length)).toEqual([5, 5, 5, 5, 5]);
    expect(last.components[4].components[4]).toEqual({
      type: 2,
      style: 5,
      label: 'Docs',
      url: 'https://a.example',
    });
    expect(last.embeds).toMatchObject([{ title: 'Hi', color: 0xff8000 }]);
    expect(last.attachments).toMatchObject([{ filename: '.._a_b.txt', content_type: 'text/plain' }]);
    expect(String(fake.files.get(last.attachments[0].id))).toBe('hello');
  });

  test("a card needs no text, and shows a person's words as typed", async () => {
    const { send, world, general, mo } = await connected();
    const typed = `**a** [b](https://a.example/x) <@${mo.id}> # c`;
    const fields = [
      { name: typed, value: typed },
      { name: '', value: ' ' },
    ];
    const [id] = await send(general, '', {
      card: { title: typed, text: `${typed}\x07`, fields, footer: typed },
    });
    const [{ title, description, footer, fields: shown }] = world.messages.get(id).embeds;
    expect([title, description, shown[0].name, shown[0].value].map(displayText)).toEqual(
      Array(4).fill(typed),
    );
    expect(footer.text).toBe(typed);
  });

  test.each([
    ['card.title', { card: { title: long(257) } }],
    ['card.text', { card: { text: '*'.repeat(2049) } }],
    ['card.footer', { card: { footer: long(2049) } }],
    ['card.url', { card: { url: `https://a.example/${long(2048)}` } }],
    ['card.fields has', { card: { fields: Array(26).fill({ name: 'a', value: 'b' }) } }],
    ['card.fields[0].value', { card: { fields: [{ name: 'a', value: long(1025) }] } }],
    ['card comes', { card: { text: long(4000), footer: long(2001) } }],
    ['buttons[0].label', { buttons: [{ label: long(81), command: '!a' }] }],
    ['buttons[0].url', { buttons: [{ label: 'a', url: `https://a.example/${long(500)}` }] }],
    ['as.name', { as: { name: long(81) } }],
  ])('"%s" past its limit is refused before it is queued', async (field, rich) => {
    const { connector } = await prepare();
    expect(() => connector.render(outgoing('general', 'hi', rich))).toThrow(
      expect.objectContaining({ code: 'too_large', message: expect.stringContaining(field) }),
    );
  });

  test('a file over 10 MiB needs a boosted server, and nothing is posted without it', async () => {
    const { send, fake, world, guild, general, posted, caughtUp } = await connected();
    const large = fileOf('large', Buffer.alloc(10 * MIB + 1));
    await expect(send(general, long(2001), { files: [large] })).rejects.toThrow(/files\[0\] is over 10 MiB/);
    fake.gateway.dispatch('GUILD_UPDATE', world.guildJson(Object.assign(guild, { premium_tier: 2 })));
    await caughtUp();
    await expect(send(general, 'hi', { files: [large, large, large] })).rejects.toMatchObject({
      code: 'too_large',
    });
    expect(posted()).toEqual([]);
    const [id] = await send(general, '', { files: [large] });
    expect(world.messages.get(id).attachments).toMatchObject([{ size: 10 * MIB + 1 }]);
  });

  test.each([
    ['Embed Links', CAN.embedLinks, { card: { title: 'Hi' } }],
    ['Attach Files', CAN.attachFiles, { files: [fileOf('a', 'b')] }],
  ])('without %s, the error names it and nothing is posted', async (name, bit, rich) => {
    const setting = await connected();
    await deny(setting, setting.general, bit);
    await expect(setting.send(setting.general, long(2001), rich)).rejects.toThrow(name);
    expect(setting.posted()).toEqual([]);
  });

  test('an edit replaces the text, the card and the buttons, and keeps the files', async () => {
    const { connector, send, world, general } = await connected();
    const [id] = await send(general, 'one', {
      buttons: [{ label: 'Go', command: '!go' }],
      files: [fileOf('a', 'b')],
    });
    await connector.editMessage(id, outgoing(general, '', { card: { title: 'Done' } }));
    const expected = {
      content: '',
      components: [],
      embeds: [{ title: 'Done' }],
      attachments: [{ filename: 'a' }],
    };
    expect(world.messages.get(id)).toMatchObject(expected);
  });
});

describe('visibleTo, with no command or click to answer', () => {
  test('is a direct message, which can be edited and deleted by the channel that it was sent to', async () => {
    const { connector, send, fake, world, general, alice, posted } = await connected();
    const replyTo = fake.say(general, alice, '!secret').id;
    const [id] = await send(general, 'psst', { visibleTo: 'alice', replyTo, as: { name: 'bob' } });
    await connector.editMessage(id, outgoing(general, 'hush'));
    expect(world.messages.get(id)).toMatchObject({
      channel_id: world.dmWith(alice).id,
      content: '**bob**\nhush',
    });
    await connector.deleteMessage(general.id, id);
    expect(posted()).toEqual([]);
  });

  test('fails, and is never public, when the person cannot be reached', async () => {
    const { send, fake, general, alice, posted } = await connected();
    fake.closedDms.add(alice.id);
    await expect(send(general, 'psst', { visibleTo: alice.id })).rejects.toMatchObject({ code: 'forbidden' });
    await expect(send(general, 'psst', { visibleTo: 'nobody' })).rejects.toMatchObject({ code: 'not_found' });
    expect(posted()).toEqual([]);
  });
});

describe('personas', () => {
  const as = { name: 'bob', iconUrl: 'https://a.example/bob.png' };

  test('share one webhook in a channel and its threads, ping nobody, and never come back', async () => {
    const { connector, send, fake, general, thread, mo, messages, events, caughtUp } = await connected();
    const text = `@everyone <@${mo.id}>`;
    const sent = await Promise.all(
      [general, thread].map((place) => send(place, text, { as, format: 'native' })),
    );
    const author = { username: 'bob', avatar: as.iconUrl };
    expect(sent.map(([id]) => fake.posts.get(id))).toMatchObject(
      [general, thread].map(({ id }) => ({ message: { channel_id: id, author }, pinged: [] })),
    );
    expect(fake.webhooks.size).toBe(1);
    await connector.editMessage(sent[1][0], outgoing(thread, 'edited'));
    expect(fake.posts.get(sent[1][0]).message.content).toBe('edited');
    await connector.deleteMessage(thread.id, sent[1][0]);
    await caughtUp();
    expect([fake.posts.size, ...messages, ...events]).toEqual([1]);
  });

  test('after a restart use the same webhook, and can still be edited', async () => {
    const before = await connected();
    const { fake, general } = before;
    const [id] = await before.send(general, 'one', { as });
    const after = await connected({ config: { apiUrl: fake.apiUrl } });
    await after.connector.editMessage(id, outgoing(general, 'two'));
    await after.send(general, 'three', { as });
    await before.caughtUp();
    expect([before.posted(), fake.webhooks.size, before.messages]).toEqual([['two', 'three'], 1, []]);
  });

  test('get a new webhook when theirs is deleted', async () => {
    const { send, fake, general, posted } = await connected();
    await send(general, 'one', { as });
    fake.webhooks.clear();
    await send(general, 'two', { as });
    expect([posted(), fake.webhooks.size]).toEqual([['one', 'two'], 1]);
  });

  test('are not posted twice after a doubtful answer, whose error holds no token', async () => {
    const { send, fake, general, posted } = await connected();
    fake.rest.fail(EXECUTE, { status: 502, accepted: true });
    const error = await send(general, 'once', { as }).catch((failure) => failure);
    expect([error.code, posted()]).toEqual(['outcome_unknown', ['once']]);
    expect(`${error.stack} ${JSON.stringify(error)}`).not.toContain([...fake.webhooks.values()][0].token);
  });

  test.each([
    ['DiscordFan', 'D·iscordFan'],
    ['clyde', 'c·lyde'],
    ['everyone', 'e·veryone'],
  ])('the name %s, which Discord refuses, is mended', async (name, shown) => {
    const { send, world, general } = await connected();
    const [id] = await send(general, 'hi', { as: { name } });
    expect(world.messages.get(id).author.username).toBe(shown);
  });

  test('are a line of text where there can be no webhook, with one warning', async () => {
    const setting = await connected();
    const { send, world, general, alice, posted, warnings } = setting;
    await deny(setting, general, CAN.manageWebhooks);
    for (const place of [general, general, world.dmWith(alice)])
      await send(place, long(2000), { as: { name: 'a*b' } });
    expect(posted().map((content) => content.split('\n')[0])).toEqual(Array(6).fill('**a\\*b**'));
    expect(warnings).toEqual([expect.stringContaining('Manage Webhooks')]);
  });

  test('do not get round a channel in which the bot may not write', async () => {
    const { send, rules } = await connected();
    await expect(send(rules, 'hi', { as })).rejects.toMatchObject({ code: 'forbidden' });
  });
});
