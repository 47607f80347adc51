import { describe, expect, it } from 'vitest';
import { BOT } from './fake/index.js';
import { addCrowd, connected, prepare } from './harness.js';
import { ADMIN, ALICE, GENERAL } from './rig.js';

function fill(workspace, ids) {
  return workspace.addChannel({ id: 'C0BIG', name: 'big', members: ids }).id;
}

describe('modes', () => {
  it('answers by handle or id, in a channel or its thread, and never by display name', async () => {
    const { workspace, connector } = await connected();
    workspace.users.get(ALICE).profile.display_name = 'boss';
    workspace.addUser({ id: 'U0AWAY', name: 'away', is_admin: true });
    const modes = (nick, channel = GENERAL) => connector.getModes(channel, nick);
    expect(await modes('Olga')).toEqual(['a']);
    expect(await modes(ADMIN, `${GENERAL}:1.000001`)).toEqual(['a']);
    expect(await modes('alice', '#general')).toEqual([]);
    for (const absent of ['boss', 'away', 'U0AWAY', 'U0NOBODY']) expect(await modes(absent)).toBeUndefined();
  });

  it('sees a change of rank or membership that no event told of', async () => {
    const { workspace, connector } = await connected();
    expect(await connector.getModes(GENERAL, 'olga')).toEqual(['a']);
    Object.assign(workspace.users.get(ADMIN), { is_owner: true });
    expect(await connector.getModes(GENERAL, 'olga')).toEqual(['q', 'a']);
    Object.assign(workspace.users.get(ADMIN), { is_owner: false, is_admin: false });
    expect(await connector.listUsers(GENERAL)).toMatchObject([{ modes: [] }, { modes: [] }, { modes: [] }]);
    workspace.channels.get(GENERAL).members.delete(ADMIN);
    expect(await connector.getModes(GENERAL, 'olga')).toBeUndefined();
  });

  it('does not reuse an answer that was asked for before the query', async () => {
    const { fake, workspace, connector } = await connected();
    const release = fake.holdNext('users.info');
    const early = connector.getModes(GENERAL, ADMIN);
    await expect.poll(() => fake.callsTo('users.info')).toHaveLength(1);
    workspace.users.get(ADMIN).is_admin = false;
    const late = connector.getModes(GENERAL, ADMIN);
    release();
    expect(await Promise.all([early, late])).toEqual([['a'], []]);
  });

  it("does not give an admin's rank to whoever takes over their handle", async () => {
    const { workspace, connector } = await connected();
    expect(await connector.getModes(GENERAL, 'olga')).toEqual(['a']);
    workspace.users.get(ADMIN).name = 'olga.k';
    workspace.users.get(ALICE).name = 'olga';
    expect(await connector.getModes(GENERAL, 'olga')).toEqual([]);
  });

  it('shares requests among queries that wait together', async () => {
    const { fake, connector } = await connected();
    const answers = await Promise.all(Array.from({ length: 50 }, () => connector.getModes(GENERAL, ADMIN)));
    expect(answers).toEqual(Array(50).fill(['a']));
    expect([fake.callsTo('users.info').length, fake.callsTo('conversations.members').length]).toEqual([1, 1]);
  });

  it('fails a query that Slack does not answer, and gets the next one right', async () => {
    const { fake, connector } = await connected({ timeouts: { queryMs: 1000 } });
    fake.holdNext('conversations.members');
    await expect(connector.getModes(GENERAL, ADMIN)).rejects.toMatchObject({ code: 'timeout' });
    expect(await connector.getModes(GENERAL, ADMIN)).toEqual(['a']);
  });
});

describe('member lists', () => {
  it('leaves out deactivated people, and gives a visitor neither handle nor rank', async () => {
    const { workspace, connector } = await connected();
    workspace.addUser({ id: 'U0GONE', name: 'gone', deleted: true, is_admin: true });
    workspace.addUser({
      id: 'U0VISITOR',
      name: 'alice',
      team_id: 'T0ELSEWHERE',
      is_owner: true,
      is_admin: true,
    });
    for (const id of ['U0GONE', 'U0VISITOR', 'U0HIDDEN']) workspace.channels.get(GENERAL).members.add(id);
    const member = (id, nick, modes = []) => ({ nick, ident: id, hostname: id, modes });
    expect(await connector.listUsers(GENERAL)).toEqual([
      member(BOT.id, 'eevee'),
      member(ALICE, 'alice'),
      member(ADMIN, 'olga', ['a']),
      member('U0VISITOR', 'U0VISITOR'),
      member('U0HIDDEN', 'U0HIDDEN'),
    ]);
    expect(await connector.getModes(GENERAL, 'U0VISITOR')).toEqual([]);
    expect(await connector.getModes(GENERAL, 'U0GONE')).toBeUndefined();
  });

  it('starts without reading 30,000 users, and lists 250 members past a short first page', async () => {
    const { fake, workspace, connector } = await prepare({ timeouts: { queryMs: 30_000 } });
    const ids = addCrowd(workspace, 30_000).slice(1000, 1250);
    await connector.connect();
    expect(fake.callsTo('users.list')).toEqual([]);
    const members = await connector.listUsers(fill(workspace, ids));
    expect(members.map((member) => member.nick)).toEqual(ids.map((id) => workspace.users.get(id).name));
  });

  it('fails, and gives no part of the list, when the rate limit hides some members', async () => {
    const { workspace, connector, send } = await connected({ timeouts: { queryMs: 30_000 } });
    const channel = fill(
      workspace,
      addCrowd(workspace, 30_000).filter((_, n) => n % 120 === 0),
    );
    await expect(connector.listUsers(channel)).rejects.toMatchObject({ code: 'rate_limited' });
    expect(await connector.getModes(channel, 'U129880')).toEqual([]);
    expect(await send('still sending')).toHaveLength(1);
  });

  it('asks one by one about a small channel in a large workspace', async () => {
    const { fake, workspace, connector } = await connected();
    const channel = fill(workspace, addCrowd(workspace, 5000).slice(-20));
    expect(await connector.listUsers(channel)).toHaveLength(20);
    expect(fake.callsTo('users.list')).toHaveLength(2);
    fake.failNext('users.list', { status: 429 });
    expect(await connector.listUsers(channel)).toHaveLength(20);
  });

  it('fails when a later page of members fails, or the channel is hidden', async () => {
    const { fake, workspace, connector } = await connected();
    fake.failNext('conversations.members', {});
    fake.failNext('conversations.members', { error: 'fetch_members_failed' });
    await expect(connector.listUsers(fill(workspace, addCrowd(workspace, 250)))).rejects.toThrow(
      'fetch_members_failed',
    );
    await expect(connector.listUsers('G0HIDDEN')).rejects.toMatchObject({ code: 'not_found' });
  });
});
