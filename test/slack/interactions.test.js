import { describe, expect, it } from 'vitest';
import { BOT } from './fake/index.js';
import { connected, failure, RECEIVERS } from './harness.js';
import { ADMIN, ALICE, CLOSED, GENERAL, RANDOM } from './rig.js';

const buttons = [
  { label: 'Again', command: '!roll <2> & more' },
  { label: 'Rules', url: 'https://example.org/rules' },
];

describe.each(RECEIVERS)('slash commands and clicks %s', (_, start) => {
  it('publishes a command as its sender would have typed it, with no token', async () => {
    const { fake, messages } = await start();
    fake.slashCommands.add('/weather');
    const lines = [
      '/bot weather 12345',
      '/weather 12345',
      '/bot !roll',
      '/bot',
      `/bot seen <@${ADMIN}|x> &lt;3`,
    ];
    for (const line of lines)
      expect(await fake.command(GENERAL, ALICE, line)).toEqual({ acknowledged: true });
    await expect
      .poll(() => messages.map(({ text, interaction }) => [text, interaction.name]))
      .toEqual([
        ['!weather 12345', 'weather'],
        ['!weather 12345', 'weather'],
        ['!roll', 'roll'],
        ['!help', 'help'],
        ['!seen @olga <3', 'seen'],
      ]);
    expect(messages[0]).toMatchObject({
      channel: GENERAL,
      nick: 'alice',
      userHost: ALICE,
      interaction: { kind: 'command' },
    });
    expect(JSON.stringify(messages)).not.toMatch(/token|respond|trigger/);
  });

  it("answers in time while the sender's name is slow, and while another replica may hold the connection", async () => {
    const { fake, texts } = await start({ host: { isHolder: () => false }, timeouts: { lookUpMs: 60_000 } });
    const release = fake.holdNext('users.info');
    expect(await fake.command(GENERAL, ALICE, '/bot ping')).toEqual({ acknowledged: true });
    release();
    await expect.poll(texts).toEqual(['!ping']);
  });

  it('tells only the sender when commands are off, or are not taken from them', async () => {
    const { fake, context, texts, settle } = await start();
    context.commands.native = false;
    await fake.command(GENERAL, ALICE, '/bot ping');
    await settle();
    expect(texts()).toEqual([]);
    context.commands.native = true;
    context.accepts = ({ userId }) => userId !== ADMIN;
    await fake.command(GENERAL, ADMIN, '/bot ping');
    expect(fake.ephemerals(GENERAL)).toMatchObject([
      { visibleTo: ALICE, shown: expect.stringContaining('switched off') },
      { visibleTo: ADMIN, shown: expect.stringContaining('does not take commands') },
    ]);
  });

  it('publishes a click as the clicker, in its thread, and nothing for a link', async () => {
    const { fake, workspace, send, messages, settle, reconnect } = await start();
    const thread = workspace.say(GENERAL, BOT.id, 'parent');
    const [ts] = await send('Roll?', { buttons, replyTo: thread, as: { name: 'Dealer' } });
    await reconnect();
    for (const label of ['Rules', 'Again'])
      expect(await fake.click(GENERAL, ts, ADMIN, label)).toEqual({ acknowledged: true });
    await settle();
    expect(messages).toMatchObject([
      {
        text: '!roll <2> & more',
        nick: 'olga',
        channel: `${GENERAL}:${thread}`,
        interaction: { kind: 'button', messageId: ts },
      },
    ]);
    expect(JSON.stringify(messages)).not.toMatch(/token|respond|trigger/);
  });

  it("takes a click on a private post, and none on someone else's copy of our buttons", async () => {
    const { fake, workspace, send, texts, drops, settle } = await start();
    const [ts] = await send('Roll?', {
      buttons,
      visibleTo: 'alice',
      card: { title: 'Dice', color: '#112233' },
    });
    const { attachments } = fake.ephemerals(GENERAL)[0];
    const copy = workspace.say(GENERAL, ADMIN, 'look', { attachments });
    await fake.click(GENERAL, ts, ALICE, 'Again');
    await fake.click(GENERAL, copy, ALICE, 'Again');
    await settle();
    expect(texts().filter((text) => text.startsWith('!'))).toHaveLength(1);
    expect(drops).toEqual(['foreign_click']);
  });

  it('acknowledges what it cannot read, and goes on', async () => {
    const { fake, drops, texts } = await start();
    const odd = { type: 'block_actions', trigger_id: '1' };
    expect(await fake.events.ask('interactive', odd)).toEqual({ acknowledged: true });
    await fake.command(GENERAL, ALICE, '/bot ping');
    await expect.poll(texts).toEqual(['!ping']);
    expect(drops).toEqual(['malformed_event']);
  });
});

describe('answering a slash command', () => {
  it('names the scope that an older app lacks', async () => {
    const { fake, connector, reconnect } = await connected();
    await expect(connector.setCommands([])).resolves.toBeUndefined();
    fake.scopes.delete('commands');
    await reconnect();
    await expect(connector.setCommands([])).rejects.toMatchObject(failure('forbidden', 'scope commands'));
  });

  it('follows the prefix and the umbrella of the config', async () => {
    const commands = { native: true, prefix: '>', umbrella: 'eevee', bareNicks: true };
    const { fake, texts } = await connected({ host: { commands } });
    fake.slashCommands.add('/eevee');
    for (const line of [`/eevee seen <@${ADMIN}>`, '/bot x']) await fake.command(GENERAL, ALICE, line);
    await expect.poll(texts).toEqual(['>seen olga', '>bot x']);
  });

  it('is seen by all where the bot is not a member, five times', async () => {
    const { fake, send } = await connected({ rateLimits: false });
    await fake.command(RANDOM, ALICE, '/bot ping');
    for (const text of ['*1*', '2', '3', '4', '5']) await send(text, { channel: RANDOM });
    expect(fake.posts(RANDOM).map(({ shown }) => shown)).toEqual(['*1*', '2', '3', '4', '5']);
    await expect(send('6', { channel: RANDOM })).rejects.toMatchObject(
      failure('forbidden', 'Invite the bot'),
    );
  });

  it('answers a click there too, beside the message with the button', async () => {
    const { fake, send } = await connected();
    await fake.command(RANDOM, ALICE, '/bot roll');
    await send('Roll?', { channel: RANDOM, buttons });
    fake.interactions.expireResponseUrls();
    await fake.click(RANDOM, fake.posts(RANDOM)[0].ts, ALICE, 'Again');
    await send('Six', { channel: RANDOM });
    expect(fake.posts(RANDOM).map(({ shown }) => shown)).toEqual(['Roll?', 'Six']);
  });

  it('fails once the address has expired, and for what it cannot show', async () => {
    const { fake, send } = await connected();
    await fake.command(RANDOM, ALICE, '/bot ping');
    await expect(send('hi', { channel: RANDOM, as: { name: 'carol' } })).rejects.toMatchObject({
      code: 'forbidden',
    });
    fake.interactions.expireResponseUrls();
    await expect(send('late', { channel: RANDOM })).rejects.toMatchObject(
      failure('forbidden', 'Invite the bot'),
    );
    expect(fake.posts(RANDOM)).toEqual([]);
  });

  it("keeps a private answer to its person, and never shows it by another's address", async () => {
    const { fake, workspace, send } = await connected();
    await fake.command(CLOSED, ADMIN, '/bot secret');
    await send('for olga', { channel: CLOSED, visibleTo: 'olga' });
    await send('for alice', { channel: CLOSED, visibleTo: 'alice' });
    expect(fake.ephemerals(CLOSED)).toMatchObject([{ visibleTo: ADMIN, shown: 'for olga' }]);
    expect(fake.posts(workspace.directChannel(ALICE).id)).toMatchObject([{ shown: 'for alice' }]);
    expect(fake.posts(CLOSED)).toEqual([]);
  });

  it('never guesses whose an answer is, once both have given commands in their private chat', async () => {
    const { fake, workspace, messages, send } = await connected();
    const channel = workspace.addChannel({ id: 'D0THEIRS', kind: 'im', members: [ALICE, ADMIN] }).id;
    for (const user of [ADMIN, ALICE, ALICE]) await fake.command(channel, user, '/bot token');
    await expect.poll(() => messages).toHaveLength(3);
    await send("olga's", { channel, trace: messages[0].trace });
    for (const trace of [undefined, 'its own'])
      await expect(send('whose?', { channel, trace })).rejects.toMatchObject({ code: 'not_found' });
    expect(fake.ephemerals(channel)).toMatchObject([{ visibleTo: ADMIN, shown: "olga's" }]);
  });

  it("shows only the sender an answer in two other people's private chat", async () => {
    const { fake, workspace, send } = await connected();
    workspace.addChannel({ id: 'D0THEIRS', kind: 'im', members: [ALICE, ADMIN] });
    await fake.command('D0THEIRS', ALICE, '/bot token');
    await send('yours', { channel: 'D0THEIRS' });
    expect(fake.ephemerals('D0THEIRS')).toMatchObject([{ visibleTo: ALICE, shown: 'yours' }]);
    expect(fake.posts('D0THEIRS')).toEqual([]);
  });
});
