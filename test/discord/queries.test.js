import { describe, expect, test } from 'vitest';
import { addCrowd } from './community.js';
import { CAN, CHANNEL, overwrite } from './fake/index.js';
import { connected, skipAhead } from './harness.js';

const modesByNick = (members) => Object.fromEntries(members.map(({ nick, modes }) => [nick, modes.join('')]));
const wholeListRequests = (fake) => fake.gateway.memberRequests.filter((request) => !request.user_ids);

describe('modes, by both queries', () => {
  const future = { communication_disabled_until: '2999-01-01T00:00:00Z' };
  const past = { communication_disabled_until: '2020-01-01T00:00:00Z' };
  const [allowManage, denyManage] = [{ allow: CAN.manageMessages }, { deny: CAN.manageMessages }];

  test.each([
    ['no rights', {}, ''],
    ['Administrator', { grant: CAN.administer }, 'aoh'],
    [
      'Administrator, denied everything',
      { grant: CAN.administer, own: { deny: CAN.view }, fields: future },
      'aoh',
    ],
    ['Manage Channels', { grant: CAN.manageChannels }, 'o'],
    ['Kick Members', { grant: CAN.kick }, 'o'],
    ['Ban Members', { grant: CAN.ban }, 'o'],
    ['Manage Messages', { grant: CAN.manageMessages }, 'h'],
    ['a right denied to everyone here', { grant: CAN.manageMessages, everyone: denyManage }, ''],
    ['a role allowed over everyone', { everyone: denyManage, role: allowManage }, 'h'],
    ['one role allowed and another denied', { role: allowManage, otherRole: denyManage }, 'h'],
    ['the member denied over a role', { role: allowManage, own: denyManage }, ''],
    ['server-wide bits in an overwrite', { own: { allow: CAN.administer | CAN.kick } }, ''],
    ['a timeout', { grant: CAN.kick, fields: future }, ''],
    ['a timeout that is over', { grant: CAN.kick, fields: past }, 'o'],
    ['rights but no view', { grant: CAN.kick, own: { deny: CAN.view } }, undefined],
  ])('%s', async (_name, { grant = 0n, fields, ...overwrites }, expected) => {
    const { connector, world, guild, general, thread, alice } = await connected();
    const [role, otherRole] = [world.addRole(guild, 'One', grant), world.addRole(guild, 'Two', 0n)];
    world.addMember(guild, alice, [role, otherRole], fields);
    const targets = { everyone: guild, role, otherRole, own: alice };
    general.permission_overwrites = Object.entries(overwrites).map(([who, bits]) =>
      overwrite(targets[who], bits),
    );
    for (const { id } of [general, thread]) {
      expect((await connector.getModes(id, 'alice'))?.join('')).toBe(expected);
      expect(modesByNick(await connector.listUsers(id)).alice).toBe(expected);
    }
  });

  test('a private thread holds those invited and those who manage threads', async () => {
    const setting = await connected();
    const { connector, world, general, alice } = setting;
    const joined = new Set([world.bot, alice, ...addCrowd(setting, 150)].map(({ id }) => id));
    const { id } = world.addThread(general, 'hush', { type: CHANNEL.privateThread, joined });
    const listed = modesByNick(await connector.listUsers(id));
    expect(Object.keys(listed)).toHaveLength(153);
    expect([listed.alice, listed.olive, listed.mo]).toEqual(['', 'qaoh', undefined]);
    expect(await connector.getModes(id, 'alice')).toEqual([]);
    expect(await connector.getModes(id, 'mo')).toBeUndefined();
  });

  test('in a voice channel, rights count only with Connect', async () => {
    const { connector, world, guild, alice } = await connected();
    const voice = world.addChannel(guild, 'lounge', { type: CHANNEL.voice });
    for (const [deny, modes] of [
      [0n, 'o'],
      [CAN.connect, ''],
    ]) {
      voice.permission_overwrites = [overwrite(alice, { allow: CAN.manageChannels, deny })];
      expect((await connector.getModes(voice.id, 'alice')).join('')).toBe(modes);
      expect(modesByNick(await connector.listUsers(voice.id)).alice).toBe(modes);
    }
  });

  test('nobody is an admin in a direct message', async () => {
    const { connector, world, olive } = await connected();
    const { id } = world.dmWith(olive);
    expect(modesByNick(await connector.listUsers(id))).toEqual({ olive: '', eevee: '' });
    expect(await connector.getModes(id, 'olive')).toEqual([]);
    expect(await connector.getModes(id, 'mo')).toBeUndefined();
  });

  test.each([
    ['a role taken away', ({ world, guild, mo }) => world.addMember(guild, mo, [])],
    ['a role that lost its rights', ({ moderators }) => (moderators.permissions = '0')],
    ['leaving the server', ({ guild, mo }) => guild.members.delete(mo.id)],
  ])('%s shows at once, though no event has told of it', async (_name, demote) => {
    const setting = await connected();
    const { connector, general } = setting;
    const ask = async () => [
      (await connector.getModes(general.id, 'mo'))?.join('') ?? '',
      modesByNick(await connector.listUsers(general.id)).mo ?? '',
    ];
    expect(await ask()).toEqual(['oh', 'oh']);
    demote(setting);
    expect(await ask()).toEqual(['', '']);
  });
});

describe("one person's modes", () => {
  test('are found by username in any case, or by id', async () => {
    const { connector, world, olive } = await connected();
    expect(await connector.getModes('#general', 'OLIVE')).toEqual(['q', 'a', 'o', 'h']);
    expect(await connector.getModes('general', olive.id)).toEqual(['q', 'a', 'o', 'h']);
    expect(await connector.getModes('general', 'eevee')).toEqual(['o', 'h']);
    for (const absent of ['oli', world.newId(), 'x'.repeat(200), '#1']) {
      expect(await connector.getModes('general', absent)).toBeUndefined();
    }
  });

  test('are never those of a namesake', async () => {
    const { connector, world, guild, general, olive, mo, moderators } = await connected();
    world.addMember(guild, mo, [moderators], { nick: 'visitor' });
    world.addMember(guild, world.addUser('alice', { bot: true, discriminator: '7777' }), [moderators]);
    world.addMember(guild, world.addUser(olive.id));
    world.addMember(guild, world.addUser('eevee'));
    const modes = (nick) => connector.getModes(general.id, nick);
    expect(await modes('visitor')).toBeUndefined();
    expect(await modes('alice')).toEqual([]);
    expect(await modes('alice#7777')).toEqual(['o', 'h']);
    expect(await modes(`${olive.id}#0`)).toEqual([]);
    expect(await modes('eevee#0')).toEqual([]);
  });

  test('are never those of whoever had the nick before', async () => {
    const { connector, fake, general, mo, alice, caughtUp } = await connected();
    fake.say(general, mo, 'hi');
    await caughtUp();
    [mo.username, alice.username] = ['maurice', 'mo'];
    expect(await connector.getModes(general.id, 'mo')).toEqual([]);
  });

  test('cost fifty waiting callers one set of requests', async () => {
    const { connector, fake, general } = await connected({ rateLimits: true });
    fake.rest.log.length = 0;
    const answers = await Promise.all(Array.from({ length: 50 }, () => connector.getModes(general.id, 'mo')));
    expect(answers).toEqual(Array(50).fill(['o', 'h']));
    expect(fake.rest.log).toHaveLength(3);
  });

  test('are an error, not a guess, when Discord fails', async () => {
    const { connector, fake, general } = await connected();
    fake.rest.fail('GET /guilds/:id', ...Array(3).fill({ status: 503 }));
    await expect(connector.getModes(general.id, 'mo')).rejects.toMatchObject({ code: 'timeout' });
  });
});

describe('member lists', () => {
  test('five queries cost one member fetch, and each has the 20 of 500 who may view', async () => {
    const setting = await connected({ rateLimits: true });
    const { connector, fake, world, guild, botRole, olive } = setting;
    const staff = world.addRole(guild, 'Staff', 0n);
    addCrowd(setting, 18, [staff]);
    addCrowd(setting, 500 - guild.members.size);
    const permission_overwrites = [
      overwrite(guild, { deny: CAN.view }),
      ...[staff, botRole].map((role) => overwrite(role, { allow: CAN.view })),
    ];
    const { id } = world.addChannel(guild, 'staff', { permission_overwrites });
    const lists = await Promise.all([connector.listUsers(id), connector.listUsers(id)]);
    while (lists.length < 5) lists.push(await connector.listUsers(id));
    expect(lists.map((list) => list.length)).toEqual([20, 20, 20, 20, 20]);
    expect(lists[0]).toContainEqual({
      nick: 'olive',
      ident: olive.id,
      hostname: olive.id,
      modes: [...'qaoh'],
    });
    expect(wholeListRequests(fake)).toHaveLength(1);
    expect(fake.rest.requests('GET /guilds/:id/members')).toEqual([]);
  });

  test('need the members intent, and say so, while modes do not', async () => {
    const { connector, general } = await connected({ config: { intents: ['GUILDS', 'GUILD_MESSAGES'] } });
    await expect(connector.listUsers(general.id)).rejects.toThrow(/GuildMembers intent/);
    expect(await connector.getModes(general.id, 'mo')).toEqual(['o', 'h']);
  });

  test('take in whoever came, went or was promoted, even while we were away', async () => {
    const { connector, fake, world, guild, general, alice, mo, moderators, reconnect } = await connected();
    await connector.listUsers(general.id);
    fake.setMember(guild, world.addUser('newcomer'), []);
    await connector.close({ reconnecting: true });
    fake.setMember(guild, alice, [moderators]);
    fake.removeMember(guild, mo);
    await reconnect();
    const listed = modesByNick(await connector.listUsers(general.id));
    expect(listed).toEqual({ olive: 'qaoh', eevee: 'oh', alice: 'oh', newcomer: '' });
  });

  test('are loaded anew in a new session, by pages if the whole list was asked for too recently', async () => {
    const setting = await connected({ rateLimits: true });
    const { connector, fake, general } = setting;
    addCrowd(setting, 2496);
    expect(await connector.listUsers(general.id)).toHaveLength(2500);
    await connector.close({ reconnecting: false });
    addCrowd(setting, 1);
    skipAhead(5000);
    await connector.connect();
    expect(await connector.listUsers(general.id)).toHaveLength(2501);
    expect(fake.rest.requests('GET /guilds/:id/members')).toHaveLength(3);
  });

  test('never send so much over the socket that Discord closes it', async () => {
    const setting = await connected({ rateLimits: true });
    const { connector, general, moderators, losses } = setting;
    addCrowd(setting, 2996, [moderators]);
    for (let count = 0; count < 6; count++) expect(await connector.listUsers(general.id)).toHaveLength(3000);
    expect(losses).toEqual([]);
  });

  test('cut short by a lost connection are an error, and the next is whole', async () => {
    const { connector, fake, general, reconnect } = await connected();
    fake.gateway.answersMemberRequests = false;
    const listing = connector.listUsers(general.id).catch((error) => error);
    await expect.poll(() => fake.gateway.memberRequests).toHaveLength(1);
    await reconnect();
    expect(await listing).toMatchObject({ code: 'not_connected' });
    fake.gateway.answersMemberRequests = true;
    expect(await connector.listUsers(general.id)).toHaveLength(4);
  });

  test('of a huge server are refused before any member is fetched', async () => {
    const { connector, fake, world, guild, general } = await connected();
    const body = { ...world.guildJson(guild), approximate_member_count: 250_001 };
    fake.rest.fail('GET /guilds/:id', { status: 200, body });
    await expect(connector.listUsers(general.id)).rejects.toMatchObject({ code: 'too_large' });
    expect(fake.gateway.memberRequests).toEqual([]);
  });
});
