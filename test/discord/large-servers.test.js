import { expect, test } from 'vitest';
import { MemberLists } from '../../connectors/discord/members/member-lists.ts';
import { addCrowd } from './community.js';
import { connected, hear, skipAhead } from './harness.js';

const PAGES = 'GET /guilds/:id/members';

test('among 100,000, admin checks cost the same while the list loads, and it loads once', async () => {
  const setting = await connected({ rateLimits: true });
  const { connector, fake, general, guild, moderators, losses } = setting;
  addCrowd(setting, 150, [moderators]);
  addCrowd(setting, 100_000 - guild.members.size);
  await hear({ ...setting, alice: setting.mo }, '!op');
  fake.rest.log.length = 0;
  expect(await connector.getModes(general.id, 'mo')).toEqual(['o', 'h']);
  expect([fake.rest.log.length, fake.gateway.memberRequests.length]).toEqual([3, 0]);

  const loading = connector.listUsers(general.id);
  expect(await connector.getModes(general.id, 'mo')).toEqual(['o', 'h']);
  expect(await loading).toHaveLength(100_000);
  const again = await connector.listUsers(general.id);
  expect(again.filter(({ modes }) => modes.length > 0)).toHaveLength(153);
  expect(fake.gateway.memberRequests.map(({ user_ids: ids }) => ids?.length)).toEqual([undefined, 100, 53]);
  expect(losses).toEqual([]);
});

test('sixty people who have spoken are checked at once, with no 429', async () => {
  const setting = await connected({ rateLimits: true });
  const { connector, fake, general, moderators, alice, caughtUp } = setting;
  const people = [...addCrowd(setting, 59, [moderators]), alice];
  for (const person of people) fake.say(general, person, '!op');
  await caughtUp();
  const answers = await Promise.all(people.map(({ username }) => connector.getModes(general.id, username)));
  expect(answers).toEqual([...Array(59).fill(['o', 'h']), []]);
  expect(fake.rest.log.filter(({ status }) => status === 429)).toEqual([]);
});

test.each([true, false])(
  'al is found among 1,000 whose names begin alike (has spoken: %s)',
  async (hasSpoken) => {
    const setting = await connected({ rateLimits: true });
    const { connector, fake, world, guild, general, moderators } = setting;
    for (let count = 0; count < 1000; count++) world.addMember(guild, world.addUser(`alex${count}`));
    const { user } = world.addMember(guild, world.addUser('al'), [moderators]);
    if (hasSpoken) await hear({ ...setting, alice: user }, '!op');
    expect(await connector.getModes(general.id, 'al')).toEqual(['o', 'h']);
    expect(fake.gateway.memberRequests).toHaveLength(hasSpoken ? 0 : 1);
  },
);

test('loading by pages goes on where it stopped, and follows who left meanwhile', async () => {
  const setting = await connected({ rateLimits: true });
  const { connector, fake, guild, general, mo } = setting;
  addCrowd(setting, 2496);
  fake.limits.take(`all members ${guild.id}`, 1, 30_000);
  const tooMany = { status: 429, headers: { 'retry-after': 600, 'x-ratelimit-scope': 'user' } };
  fake.rest.fail(PAGES, { accepted: true }, tooMany);
  await expect(connector.listUsers(general.id)).rejects.toMatchObject({ code: 'rate_limited' });
  fake.removeMember(guild, mo);
  skipAhead(600_000);
  expect(await connector.listUsers(general.id)).toHaveLength(2499);
  expect(fake.rest.requests(PAGES).map(({ status }) => status)).toEqual([200, 429, 200, 200]);
});

test('the list that was used longest ago makes room, past 250,000 members in all', async () => {
  const user = (id) => ({ user: { id: String(id), username: 'u', discriminator: '0' }, roles: [] });
  const members = Array.from({ length: 90_000 }, (_, id) => user(id));
  const loads = [];
  const lists = new MemberLists(undefined, {
    newNonce: () => 'n',
    lookUp: async () => [],
    async requestAll(guild_id, nonce) {
      loads.push(guild_id);
      lists.apply({
        t: 'GUILD_MEMBERS_CHUNK',
        d: { guild_id, nonce, members, chunk_index: 0, chunk_count: 1 },
      });
    },
  });
  for (const server of 'abacab') expect(await lists.current(server, () => false)).toHaveLength(90_000);
  expect(loads.join('')).toBe('abcb');
});
