import { describe, expect, test } from 'vitest';
import { CAN, displayText, FLAG } from './fake/index.js';
import { connected, deny, outgoing, skipAhead } from './harness.js';

const CALLBACK = 'POST /interactions/:id/:token/callback';
const FILL = 'PATCH /webhooks/:id/:token/messages/:message';
const commands = { native: true, prefix: '!' };
const param = (name, required = false) => ({ name, description: '', required });
const HELP = [
  { name: 'weather', description: '', params: [param('place')] },
  {
    name: 'admin kick',
    description: '',
    params: [param('--quiet'), param('--For N'), param('channel', true), param('nick', true)],
  },
];

/** `run` has alice pick a command in #general. It resolves once that has been acknowledged. */
async function withMenu(options) {
  const setting = await connected({ commands, ...options });
  const { connector, fake, general, alice } = setting;
  await connector.setCommands(HELP);
  const run = (path = 'weather', values = ['Oslo'], channel = general) =>
    acknowledged(fake.interactions.runCommand(channel, alice, path, values));
  return { ...setting, run };
}

async function acknowledged(interaction) {
  await expect.poll(() => interaction.acknowledged, { interval: 2 }).toBeDefined();
  return interaction;
}

const inPublic = ({ world, general }) => world.historyOf(general).map(({ content }) => displayText(content));

describe('a slash command', () => {
  test('is heard once, as what the person would have typed, with no token', async () => {
    const { run, fake, general, alice, mo, messages, caughtUp } = await withMenu();
    const { token, event } = await run('admin kick', {
      nick: `<@${mo.id}>`,
      '--for': '5',
      channel: '#a',
      '--quiet': true,
    });
    fake.gateway.dispatch('INTERACTION_CREATE', event);
    await run('admin kick', { channel: '#a', nick: 'b', '--quiet': false });
    await caughtUp();
    const interaction = { kind: 'command', name: 'admin kick' };
    expect(messages).toMatchObject([
      {
        channel: general.id,
        nick: 'alice',
        ident: alice.id,
        isDirect: false,
        interaction,
        text: '!admin kick --quiet --For 5 #a @mo',
      },
      { text: '!admin kick #a b' },
    ]);
    expect(JSON.stringify(messages)).not.toContain(token);
  });

  test('keeps the order of its values before the modules have described it', async () => {
    const { connector, fake, general, alice } = await withMenu();
    await connector.close({ reconnecting: false });
    const { messages } = await connected({ commands, config: { apiUrl: fake.apiUrl } });
    fake.interactions.runCommand(general, alice, 'admin kick', { '--quiet': true, nick: 'b', channel: '#a' });
    await expect.poll(() => messages).toMatchObject([{ text: '!admin kick #a b --quiet' }]);
  });

  test('is answered by the next send with its trace, or with none, oldest first', async () => {
    const setting = await withMenu();
    const { run, send, general, thread, messages, caughtUp } = setting;
    const uses = [await run(), await run(), await run()];
    await send(general, 'unrelated', { trace: 'another' });
    await send(thread, 'elsewhere');
    const [id] = await send('#general', 'second', { trace: messages[1].trace, card: { title: 'Oslo' } });
    for (const text of ['first', 'third', 'more']) await send(general, text);
    expect(inPublic(setting)).toEqual(['first', 'second', 'third', 'unrelated', 'more']);
    expect(uses[1].original).toMatchObject({ id, flags: 0, embeds: [{ title: 'Oslo' }] });
    await caughtUp();
    expect([messages.length, setting.events]).toEqual([3, []]);
  });

  test('in a direct message is answered there, even before the acknowledgement is through', async () => {
    const { send, fake, world, alice, messages } = await withMenu();
    let release;
    fake.rest.fail(CALLBACK, { accepted: true, until: new Promise((resolve) => (release = resolve)) });
    const use = fake.interactions.runCommand(world.dmWith(alice), alice, 'weather');
    await expect.poll(() => messages).toMatchObject([{ isDirect: true, text: '!weather' }]);
    const sending = send(messages[0].channel, 'Sunny');
    release();
    expect(await sending).toEqual([use.original.id]);
  });

  test('that nobody answers shows as typed, and a late answer is an ordinary post', async () => {
    const setting = await withMenu();
    const { run, send, fake, general, messages } = setting;
    const { original } = await run('weather', ['**@everyone**']);
    await expect.poll(() => original.flags).toBe(0);
    await send(general, 'late', { trace: messages[0].trace });
    expect(inPublic(setting)).toEqual(['!weather **@everyone**', 'late']);
    expect(fake.posts.get(original.id).pinged).toEqual([]);
  });

  test('is not left loading when the gateway stops, or when its answer is refused', async () => {
    const { run, send, connector, fake, general } = await withMenu();
    const { original } = await run();
    fake.blockedWords = /rude/;
    await expect(send(general, 'rude')).rejects.toMatchObject({ code: 'forbidden' });
    await connector.close({ reconnecting: false });
    await expect.poll(() => original).toMatchObject({ flags: 0, content: '> !weather Oslo' });
  });

  test('that came too late to be acknowledged is still heard and answered', async () => {
    const setting = await withMenu();
    const { connector, send, fake, general, alice, messages, reconnect } = setting;
    await connector.close({ reconnecting: true });
    fake.interactions.runCommand(general, alice, 'weather');
    skipAhead(3001);
    await reconnect();
    await send(general, 'Sunny', { trace: messages[0].trace });
    expect(inPublic(setting)).toEqual(['Sunny']);
  });

  test('is acknowledged while every other route is held', async () => {
    const { run, send, fake, general } = await withMenu();
    fake.rest.fail('POST /channels/:id/messages', {
      status: 429,
      headers: { 'retry-after': 60, 'x-ratelimit-global': 'true' },
    });
    await expect(send(general, 'hi')).rejects.toMatchObject({ code: 'rate_limited' });
    const { original } = await run();
    expect(await send(general, 'Sunny')).toEqual([original.id]);
  });

  test.each([
    ['from someone who is ignored', { accepts: ({ nick }) => nick !== 'alice' }, 0n],
    ['in a channel that the bot is kept out of', {}, CAN.view],
  ])('%s is declined in private, and not passed on', async (_name, options, denied) => {
    const setting = await withMenu(options);
    await deny(setting, setting.general, denied);
    const { original } = await setting.run();
    expect([original.flags, setting.messages]).toEqual([FLAG.ephemeral, []]);
  });

  test.each([{ commands: { native: false } }, { visiting: true }])(
    'is left to its owner with %j',
    async (options) => {
      const { fake, general, alice, messages, caughtUp } = await connected({ commands, ...options });
      fake.interactions.commands = [{ type: 1, name: 'own' }];
      fake.interactions.runCommand(general, alice, 'own');
      await caughtUp();
      expect([messages, fake.rest.requests(CALLBACK)]).toEqual([[], []]);
    },
  );

  test('is acknowledged by a replica in doubt only if no other has done so', async () => {
    const { connector, run, fake, messages } = await withMenu({ isHolder: () => false });
    const holder = await connected({ commands, config: { apiUrl: fake.apiUrl } });
    const held = await run();
    await holder.connector.close({ reconnecting: false });
    const alone = await run();
    await connector.close({ reconnecting: false });
    expect([held.acknowledged, alone.acknowledged]).toEqual([5, 4]);
    expect(messages[0].trace).toBe(holder.messages[0].trace);
  });
});

describe('a private answer', () => {
  test('is ephemeral, can be edited, and never takes the place of the public placeholder', async () => {
    const setting = await withMenu();
    const { connector, run, send, fake, general, alice } = setting;
    await run();
    const [id] = await send(general, 'secret', { visibleTo: 'alice' });
    await connector.editMessage(id, outgoing(general, 'secret, edited'));
    expect(fake.posts.get(id)).toMatchObject({ visibleTo: alice.id, message: { content: 'secret, edited' } });
    expect(inPublic(setting)).toEqual(['Answered in private.']);
  });

  test.each([
    ['for someone else', () => ({ visibleTo: 'mo' })],
    ['with the trace of something else', () => ({ trace: 'another' })],
    [
      'when the placeholder cannot be filled',
      (fake) => fake.rest.fail(FILL, ...Array(3).fill({ status: 500 })),
    ],
    ['once the token has run out', () => skipAhead(15 * 60_000)],
  ])('is a direct message %s', async (_name, arrange) => {
    const setting = await withMenu();
    const { run, send, fake, world, general } = setting;
    await run();
    const [id] = await send(general, 'secret', { visibleTo: 'alice', ...arrange(fake) });
    expect(world.channels.get(world.messages.get(id).channel_id).recipients).toHaveLength(1);
    expect(inPublic(setting)).toEqual(['']);
  });
});

describe('a click', () => {
  const buttons = [{ label: 'Again', command: '!roll d6' }];

  test.each([{}, { as: { name: 'bob' } }])(
    'says the command as the clicker, after a restart too (%j)',
    async (fields) => {
      const { connector, send, fake, world, general, mo } = await connected();
      const [messageId] = await send(general, '4', { buttons, ...fields });
      await connector.close({ reconnecting: false });
      const after = await connected({ config: { apiUrl: fake.apiUrl } });
      await acknowledged(fake.interactions.click(world.messages.get(messageId), mo, 'Again'));
      expect(after.messages).toMatchObject([
        { nick: 'mo', text: '!roll d6', interaction: { kind: 'button', messageId } },
      ]);
      expect(await after.connector.getModes(general.id, 'mo')).toEqual(['o', 'h']);

      const [[open], [secret]] = [
        await after.send(general, '2'),
        await after.send(general, '6', { visibleTo: 'mo' }),
      ];
      expect([open, secret].map((id) => fake.posts.get(id).visibleTo)).toEqual([undefined, mo.id]);
      expect(inPublic({ world, general })).toEqual(['4', '2']);
    },
  );

  test('counts only on a button of our own making, in a message of our own', async () => {
    const { send, fake, world, general, alice, mo, messages, caughtUp } = await connected();
    const ours = world.messages.get((await send(general, '4', { buttons }))[0]);
    const copy = world.addMessage(general, alice, '4', { components: structuredClone(ours.components) });
    ours.components[0].components[0].custom_id = '!ban olive';
    for (const message of [copy, ours]) fake.interactions.click(message, mo, 'Again');
    await caughtUp();
    expect(messages).toEqual([]);
  });
});
