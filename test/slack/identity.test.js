import { describe, expect, it } from 'vitest';
import slack from '../../connectors/slack/index.ts';
import { BOT } from './fake/index.js';
import { TEAM } from './fake/workspace.js';
import { connected, failure, prepare } from './harness.js';
import { ADMIN, ALICE, GENERAL } from './rig.js';

async function withAdminFrom(fields) {
  const scene = await connected();
  const { workspace } = scene;
  const { id } = workspace.addUser({ id: 'W0OTHER', is_admin: true, ...fields });
  workspace.channels.get(GENERAL).members.add(id);
  workspace.say(GENERAL, id, 'hello');
  await scene.settle();
  return { ...scene, id };
}

describe('who is ours', () => {
  it.each([
    { team_id: undefined, enterprise_user: { enterprise_id: 'E0THEIRS', teams: ['T0THEIRS'] } },
    { team_id: undefined },
    {
      team_id: 'T0SISTER',
      enterprise_user: { enterprise_id: 'E0OURS', teams: ['T0SISTER'], is_admin: true },
    },
    { is_stranger: true },
  ])("gives an admin with our admin's handle and %j neither handle, rank nor her notices", async (fields) => {
    const { fake, workspace, connector, messages, send, id } = await withAdminFrom({
      name: 'olga',
      ...fields,
    });
    expect(messages).toMatchObject([{ nick: id }]);
    expect(await connector.listUsers(GENERAL)).toContainEqual({
      nick: id,
      ident: id,
      hostname: id,
      modes: [],
    });
    expect(await connector.getModes(GENERAL, id)).toEqual([]);
    await send('psst', { kind: 'notice', toUser: true, channel: 'olga' });
    expect([ADMIN, id].map((each) => fake.posts(workspace.directChannel(each).id).length)).toEqual([1, 0]);
  });

  it('keeps the handle and rank of one of ours whose home is a sister workspace', async () => {
    const enterprise_user = { teams: ['T0SISTER', TEAM] };
    const { connector, messages } = await withAdminFrom({
      name: 'sam',
      team_id: 'T0SISTER',
      enterprise_user,
    });
    expect(messages).toMatchObject([{ nick: 'sam' }]);
    expect(await connector.getModes(GENERAL, 'sam')).toEqual(['a']);
  });

  it('takes a person who posts through an app for that person, and Slack itself for a bot', async () => {
    const { workspace, messages, settle } = await connected();
    workspace.addUser({ id: 'U0ROBOT', name: 'robot', is_bot: true });
    for (const user of [ALICE, 'U0ROBOT']) workspace.say(GENERAL, user, 'hi', { bot_id: 'B777' });
    await settle();
    workspace.say(workspace.directChannel('USLACK').id, 'USLACK', 'You were removed from #general');
    await expect
      .poll(() => messages.map(({ nick, isBot }) => [nick, isBot]))
      .toEqual([
        ['alice', undefined],
        ['robot', true],
        ['USLACK', true],
      ]);
  });
});

describe('kinds of token', () => {
  it('refuses one for a whole organisation, with the cause', async () => {
    const { fake, connector } = await prepare();
    fake.login = { is_enterprise_install: true, team_id: 'E0OURS' };
    await expect(connector.connect()).rejects.toMatchObject({
      retryable: false,
      ...failure('forbidden', 'whole organisation'),
    });
  });

  it('warns of one that rotates, and gives that as the cause when it expires', async () => {
    const { fake, connector, warnings, send, losses } = await prepare();
    fake.login = { expires_in: 43_200 };
    await connector.connect();
    expect(warnings()).toEqual([expect.stringContaining('token rotation')]);
    fake.failNext('chat.postMessage', { error: 'token_expired' });
    await expect(send('hi')).rejects.toThrow('token rotation');
    expect(losses).toMatchObject([failure('forbidden', 'token rotation')]);
  });
});

describe('a nick as the channel', () => {
  it('reaches someone who has spoken, in private', async () => {
    const { fake, workspace, send, settle } = await connected();
    await expect(send('early', { channel: 'alice' })).rejects.toMatchObject({ code: 'not_found' });
    workspace.say(GENERAL, ALICE, '!tell me');
    await settle();
    await send('psst', { channel: 'Alice' });
    await expect(send('public', { channel: '#alice' })).rejects.toMatchObject({ code: 'not_found' });
    expect(fake.posts(workspace.directChannel(ALICE).id)).toMatchObject([{ shown: 'psst' }]);
  });

  it('never reaches one whose name a channel has had, in this run or in the config', async () => {
    const { fake, workspace, send, settle, reconnect } = await connected({
      host: { configuredChannels: ['#olga'] },
    });
    workspace.rename(GENERAL, 'lobby');
    workspace.changeUser(ALICE, { name: 'general' });
    await settle();
    await reconnect();
    for (const user of [ALICE, ADMIN]) workspace.say(GENERAL, user, 'hi');
    await settle();
    for (const channel of ['general', 'olga'])
      await expect(send('secret', { channel })).rejects.toMatchObject({ code: 'not_found' });
    expect(fake.callsTo('conversations.open')).toEqual([]);
  });
});

describe('a channel whose id changes', () => {
  it.each([true, false])(
    'is still found by name, where the app subscribes to that: %s',
    async (isSubscribed) => {
      const { fake, workspace, connector, send, texts } = await prepare();
      workspace.addChannel({ id: 'G0OLD', name: 'ops', kind: 'group', members: [BOT.id, ALICE] });
      if (!isSubscribed) fake.subscriptions.delete('channel_id_changed');
      await connector.connect();
      workspace.changeChannelId('G0OLD', 'C0NEW');
      workspace.say('C0NEW', ALICE, 'shared now');
      await expect.poll(texts).toHaveLength(1);
      await send('hi', { channel: '#ops' });
      expect(fake.posts('C0NEW')).toHaveLength(1);
      expect(connector.listChannels().map(({ channel }) => channel)).toEqual([GENERAL, 'C0NEW']);
    },
  );

  it('is found by name when a send is the first to meet the change', async () => {
    const { fake, workspace, connector, send } = await prepare();
    workspace.addChannel({ id: 'G0OLD', name: 'ops', kind: 'group', members: [BOT.id] });
    fake.subscriptions.clear();
    await connector.connect();
    workspace.changeChannelId('G0OLD', 'C0NEW');
    await send('hi', { channel: '#ops' });
    expect(fake.posts('C0NEW')).toHaveLength(1);
  });
});

describe('reconnecting', () => {
  it("follows the block's keys", () => {
    const block = {
      botToken: 'xoxb-1',
      appToken: 'xapp-1',
      autoReconnect: false,
      autoReconnectMaxRetries: 3,
    };
    expect(slack.retryPolicy(slack.configSchema.parse(block))).toEqual({ enabled: false, maxRetries: 3 });
  });
});
