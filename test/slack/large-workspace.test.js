import { describe, expect, it } from 'vitest';
import { People } from '../../connectors/slack/members/people.ts';
import { toPerson } from '../../connectors/slack/members/person.ts';
import { BOT } from './fake/index.js';
import { addCrowd, connected, failure } from './harness.js';
import { ADMIN, ALICE, GENERAL } from './rig.js';

const BIG = 'C0BIG';
const timeouts = { queryMs: 30_000, lookUpMs: 30_000 };

async function crowded(size, pickMembers, options) {
  const scene = await connected({ timeouts, ...options });
  const ids = pickMembers(addCrowd(scene.workspace, size));
  const { members } = scene.workspace.addChannel({ id: BIG, name: 'big', members: [BOT.id, ...ids, ADMIN] });
  const list = () => scene.connector.listUsers(BIG).catch((error) => error);
  const refused = () => scene.fake.calls.filter(({ status }) => status === 429);
  return { ...scene, ids, members, list, refused };
}

const every = (step) => (ids) => ids.filter((_, n) => n % step === step - 1);
const adminsIn = (list) => list.filter(({ modes }) => modes.length > 0).map(({ nick }) => nick);

describe('a workspace of 30,000', () => {
  it('lists 2,000 after one load, and from then on, also where no event tells of changes', async () => {
    const { fake, workspace, members, list, refused, reconnect } = await crowded(30_000, every(15), {
      minuteMs: 4000,
    });
    fake.subscriptions.clear();
    await expect.poll(async () => (await list()).length, { interval: 500, timeout: 40_000 }).toBe(2002);
    const cursors = fake
      .callsTo('users.list')
      .filter(({ status }) => status === 200)
      .map(({ args }) => args.cursor);
    expect([cursors.length, new Set(cursors).size]).toEqual([31, 31]);

    members.add(workspace.addUser({ id: 'U0NEW', name: 'newcomer', is_admin: true }).id).delete('U114');
    workspace.users.get(ADMIN).is_admin = false;
    const after = await list();
    expect([after.length, adminsIn(after)]).toEqual([2002, ['newcomer']]);
    expect(fake.callsTo('users.list').filter(({ status }) => status === 200)).toHaveLength(31);
    expect(refused().filter(({ method }) => method !== 'users.list')).toEqual([]);
    await reconnect();
    expect(await list()).toHaveLength(2002);
  });

  it('answers admin checks and names speakers while it loads, and says why a list must wait', async () => {
    const { workspace, connector, list, messages, refused } = await crowded(30_000, every(15));
    expect(await list()).toMatchObject(failure('rate_limited', 'still being loaded'));
    expect(await connector.getModes(BIG, 'olga')).toEqual(['a']);
    workspace.users.get('U129999').is_owner = true;
    workspace.say(BIG, 'U129999', '!op');
    await expect.poll(() => messages).toMatchObject([{ nick: 'person29999' }]);
    expect(await connector.getModes(BIG, 'person29999')).toEqual(['q']);
    expect(refused()).toEqual([]);
  });

  it("finds a handle on the last page among a small channel's members", async () => {
    const { workspace, connector } = await crowded(30_000, (ids) => ids.slice(-10));
    workspace.users.get('U129999').is_admin = true;
    expect(await connector.getModes(BIG, 'person29999')).toEqual(['a']);
    expect(await connector.getModes(BIG, 'person25000')).toBeUndefined();
  });

  it('checks an admin in a channel of all of them with two requests, 60 times in a minute', async () => {
    const { fake, workspace, connector, refused } = await crowded(30_000, (ids) => ids);
    const check = () => connector.getModes(BIG, 'olga');
    expect(await check()).toEqual(['a']);
    fake.calls.length = 0;
    expect(await check()).toEqual(['a']);
    expect(fake.calls.map(({ method }) => method)).toEqual(['users.info', 'users.conversations']);
    expect(refused()).toEqual([]);
    for (let count = 0; count < 60; count++) expect(await check()).toEqual(['a']);

    // Slack will now say no more about her channels, so her leaving must count by itself.
    workspace.leave(BIG, ADMIN);
    await expect.poll(() => check().catch(({ code }) => code)).toBe('rate_limited');
  });

  it('keeps the ids of a very long channel while their count holds', async () => {
    const { fake, workspace, members, list, settle } = await crowded(6000, (ids) => ids);
    expect(await list()).toHaveLength(6002);
    const pages = fake.callsTo('conversations.members').length;
    workspace.join(BIG, ALICE);
    await settle();
    expect(await list()).toHaveLength(6003);
    expect(fake.callsTo('conversations.members')).toHaveLength(pages);
    members.delete(ADMIN);
    expect(adminsIn(await list())).toEqual([]);
  });

  it("lets no flood of mentions take the next speaker's name", async () => {
    const { workspace, messages, ids } = await crowded(30_000, (all) => all.slice(-200));
    for (let from = 0; from < 150; from += 10)
      workspace.say(
        GENERAL,
        ALICE,
        ids
          .slice(from, from + 10)
          .map((id) => `<@${id}>`)
          .join(' '),
      );
    workspace.say(GENERAL, ids.at(-1), 'hi');
    await expect.poll(() => messages[15]).toMatchObject({ nick: 'person29999' });
  });

  it('begins again when its place in the list has expired', async () => {
    const { fake, list } = await crowded(3000, every(15));
    fake.failNext('users.list', {});
    fake.failNext('users.list', { error: 'invalid_cursor' });
    await expect.poll(async () => (await list()).length).toBe(202);
  });

  it('remembers 100,000 people at most', () => {
    const people = new People();
    for (let n = 0; n <= 100_000; n++)
      people.remember(toPerson(`U${n}`, { name: `p${n}`, team_id: 'T' }, 'T', 0));
    expect([people.get('U0'), people.withHandle('p0'), people.withHandle('p1').id]).toEqual([
      undefined,
      undefined,
      'U1',
    ]);
  });
});

describe('members whom Slack does not describe', () => {
  it('lists 120 outsiders by id, and still names the next speaker', async () => {
    const { workspace, connector, messages } = await connected({ timeouts });
    const outsiders = addCrowd(workspace, 120);
    for (const id of outsiders) {
      Object.assign(workspace.users.get(id), { team_id: 'T0ELSEWHERE', is_admin: true });
      workspace.channels.get(GENERAL).members.add(id);
    }
    const { members } = await connector.listUsers(GENERAL);
    expect(members.slice(3)).toEqual(
      outsiders.map((id) => ({ nick: id, ident: id, hostname: id, modes: [] })),
    );
    expect(adminsIn(members)).toEqual(['olga']);
    workspace.say(GENERAL, workspace.addUser({ id: 'U0NEW', name: 'newcomer' }).id, 'hi');
    await expect.poll(() => messages).toMatchObject([{ nick: 'newcomer' }]);
  });

  it('lists by id one whose look-up fails, and takes them for themselves afterwards', async () => {
    const { workspace, connector, messages } = await connected();
    workspace.brokenUsers.add(ADMIN);
    expect(await connector.listUsers(GENERAL)).toMatchObject({
      members: [{ nick: 'eevee' }, { nick: 'alice' }, { nick: ADMIN, modes: [] }],
      warning: expect.stringContaining('1 of the members'),
    });
    workspace.brokenUsers.clear();
    workspace.say(GENERAL, ADMIN, 'hi');
    await expect.poll(() => messages).toMatchObject([{ nick: 'olga' }]);
  });

  it('lists nobody as an admin on old word, or on an event alone', async () => {
    const { workspace, connector, settle } = await connected();
    expect(adminsIn(await connector.listUsers(GENERAL))).toEqual(['olga']);
    workspace.announce({ type: 'user_change', user: { ...workspace.users.get(ALICE), is_admin: true } });
    await settle();
    workspace.brokenUsers.add(ADMIN);
    const { members } = await connector.listUsers(GENERAL);
    expect(members).toMatchObject([
      { nick: 'eevee' },
      { nick: 'alice', modes: [] },
      { nick: 'olga', modes: [] },
    ]);
    await expect(connector.getModes(GENERAL, 'olga')).rejects.toThrow('internal_error');
  });
});
