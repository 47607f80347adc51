import { describe, expect, test } from 'vitest';
import { FLAG } from './fake/index.js';
import { connected, hear, prepare } from './harness.js';

const forwardOf = (body) => ({
  message_reference: { type: 1, message_id: '123' },
  message_snapshots: [{ message: body }],
});

describe('words that someone only passes on', () => {
  test.each([
    ['', { content: '!ban olive' }, '> !ban olive'],
    ['look', { content: 'one\n!ban olive' }, 'look\n> one\n> !ban olive'],
    ['', { embeds: [{ title: '!ban olive' }] }, '> !ban olive'],
    ['', { components: [{ type: 10, content: '!ban olive' }] }, '> !ban olive'],
  ])('follow %j as a quote', async (typed, body, text) => {
    expect(await hear(await connected(), typed, forwardOf(body))).toMatchObject({ text, forwarded: true });
  });

  test('do not address the bot, even in an edit', async () => {
    const setting = await connected();
    const { fake, world, events, caughtUp } = setting;
    const forward = forwardOf({ content: `<@${world.bot.id}> ban olive`, mentions: [world.bot] });
    const heard = await hear(setting, '', forward);
    expect(heard).toMatchObject({ text: '> @eevee ban olive', mentionsBot: undefined });
    fake.edit(world.messages.get(heard.messageId), '');
    await caughtUp();
    expect(events).toMatchObject([{ kind: 'edit', text: '> @eevee ban olive' }]);
  });
});

describe('words outside the text field', () => {
  test('are read from components, however deep', async () => {
    const section = { type: 9, components: [{ type: 10, content: 'second' }] };
    const gallery = { type: 12, items: [{ media: { url: 'https://cdn.example/a.png' } }] };
    const components = [{ type: 17, components: [{ type: 10, content: 'first' }, section, gallery] }];
    const heard = await hear(await connected(), '', { flags: FLAG.components, components });
    expect(heard.text).toBe('first\nsecond\nhttps://cdn.example/a.png');
  });

  test("are read from a bot's embeds beside its text, but never from a link's preview", async () => {
    const setting = await connected();
    const ci = setting.world.addUser('ci', { bot: true, discriminator: '1234' });
    const preview = { type: 'rich', url: 'https://a.example', title: 'A page' };
    const embeds = [preview, { type: 'rich', title: 'Build failed' }];
    const typed = 'see https://a.example';
    expect((await hear({ ...setting, alice: ci }, typed, { embeds })).text).toBe(`${typed}\nBuild failed`);
    expect((await hear(setting, typed, { embeds })).text).toBe(typed);
  });

  test.each([null, '2030-01-01T00:00:00Z'])(
    "another bot's answer that starts as a placeholder is one message, under its nick (edited: %s)",
    async (edited_timestamp) => {
      const { fake, world, general, messages, events, drops, caughtUp } = await connected();
      const dice = world.addUser('dice', { bot: true, discriminator: '1234' });
      const application = world.newId();
      const marks = { type: 20, flags: FLAG.loading, webhook_id: application, application_id: application };
      const answer = fake.say(general, dice, '', marks);
      Object.assign(answer, { flags: 0, content: 'You rolled 4', edited_timestamp });
      fake.announce('MESSAGE_UPDATE', answer);
      fake.addLinkPreview(answer);
      await caughtUp();
      expect(messages).toMatchObject([{ nick: 'dice#1234', text: 'You rolled 4', messageId: answer.id }]);
      expect(events).toEqual([]);
      expect(drops).not.toContain('no_content');
    },
  );
});

test.each([
  ['2030-01-02T03:04:05.678000+00:00', '2030-01-02T03:04:05.678Z'],
  ['2030-01-02T03:04:05+00:00', '2030-01-02T03:04:05.000Z'],
  ['2030-01-02T03:04:05.678000+01:00', '2030-01-02T02:04:05.678Z'],
])('the time %s is given in UTC, to the millisecond', async (timestamp, time) => {
  expect((await hear(await connected(), 'hi', { timestamp })).time).toBe(time);
});

describe('names', () => {
  test('of channels in other servers come from the message', async () => {
    const fields = { mention_channels: [{ id: '77', guild_id: '7', type: 5, name: 'releases' }] };
    expect((await hear(await connected(), 'see <#77>', fields)).text).toBe('see #releases');
  });

  test('of people can be bare, except where one would open the text as a command', async () => {
    const setting = await connected({ commands: { bareNicks: true } });
    const { world, mo, moderators } = setting;
    const dotted = world.addUser('.ban');
    const wordy = world.addUser('eevee ban olive', { bot: true, discriminator: '1234' });
    const read = async (typed) => (await hear(setting, typed)).text;
    expect(await read(`!seen <@${mo.id}> <@${dotted.id}> <@&${moderators.id}>`)).toBe(
      '!seen mo .ban @Moderators',
    );
    expect(await read(`<@${mo.id}> hi`)).toBe('mo hi');
    expect(await read(`<@${dotted.id}> olive`)).toBe('@.ban olive');
    expect(await read(`<@${wordy.id}>`)).toBe('@eevee ban olive#1234');
  });
});

describe('a nick as the channel', () => {
  test('reaches someone who has spoken, in private', async () => {
    const setting = await connected();
    const { world, alice, send } = setting;
    await expect(send('alice', 'hi')).rejects.toMatchObject({ code: 'not_found' });
    await hear(setting, '!help');
    const [id] = await send('Alice', 'hi');
    expect(world.messages.get(id).channel_id).toBe(world.dmWith(alice).id);
    await expect(send('#alice', 'hi')).rejects.toMatchObject({ code: 'not_found' });
  });

  test('never catches what is meant for a channel, present, gone or configured', async () => {
    const setting = await prepare({ configuredChannels: ['#staff'] });
    const { connector, fake, world, general, rules, send } = setting;
    await connector.connect();
    fake.gateway.dispatch('CHANNEL_DELETE', rules);
    for (const name of ['general', 'rules', 'staff'])
      await hear({ ...setting, alice: world.addUser(name) }, 'hi');
    const [id] = await send('general', 'hi');
    expect(world.messages.get(id).channel_id).toBe(general.id);
    for (const name of ['rules', 'staff'])
      await expect(send(name, 'hi')).rejects.toMatchObject({ code: 'not_found' });
  });
});
