// The connector under the real host, on a real nats-server.
import { describe, expect, it } from 'vitest';
import { forThisTest, startStack } from '../support/stack.js';
import { BOT } from './fake/index.js';
import { ADMIN, ALICE, GENERAL, RANDOM, startOffice } from './rig.js';

async function start(keys, fakeOptions) {
  const fake = await forThisTest(startOffice(fakeOptions));
  fake.workspace.channels.get(RANDOM).members.add(BOT.id);
  const stack = await startStack({ connections: [{ name: 'test', slack: fake.config, ...keys }] });
  return { ...stack, fake, workspace: fake.workspace };
}

describe('Slack in a gateway', () => {
  it.each(['never', 'atConnect'])(
    'catches up once, in channels, threads and private chats, with retries %s',
    async (retries) => {
      const { fake, workspace, messages, heard } = await start({ catchUp: true }, { retries });
      const thread_ts = workspace.say(GENERAL, ALICE, 'before');
      await heard('before');
      const release = fake.holdNext('auth.test');
      fake.events.dropSockets();
      await expect.poll(() => fake.callsTo('auth.test')).toHaveLength(2);
      workspace.say(GENERAL, ALICE, 'one');
      const redelivery = fake.events.lastBody;
      workspace.say(GENERAL, ADMIN, '', { attachments: [{ is_share: true, text: '!ban alice' }] });
      workspace.say(GENERAL, ALICE, 'in a thread', { thread_ts });
      workspace.say(workspace.directChannel(ADMIN).id, ADMIN, 'in private');
      release();
      await Promise.all(['one', 'in a thread', 'in private'].map(heard));
      fake.events.deliver(redelivery, 2);
      workspace.say(GENERAL, ALICE, 'after');
      await heard('after');

      const inGeneral = messages.filter(({ channel }) => channel === GENERAL);
      expect(inGeneral.map(({ text }) => text)).toEqual(['before', 'one', '> !ban alice', 'after']);
      // After so short a gap, Slack's own repeat may pass for live chat.
      if (retries === 'never') expect(messages.filter(({ late }) => late)).toHaveLength(4);
      expect(messages).toHaveLength(6);
    },
  );

  it.each([true, false])('hears group chats, as not direct, only with listen.direct: %s', async (direct) => {
    const commands = { native: true, commonPrefixRegex: '^!' };
    const { fake, workspace, messages, events, heard } = await start({ commands, listen: { direct } });
    workspace.addChannel({
      id: 'C0OURS',
      name: 'mpdm-alice--eevee-1',
      kind: 'mpim',
      members: [BOT.id, ALICE],
    });
    workspace.addChannel({
      id: 'C0THEIRS',
      name: 'mpdm-alice--olga-1',
      kind: 'mpim',
      members: [ALICE, ADMIN],
    });
    fake.failNext('conversations.info', { status: 500 });
    workspace.react('C0OURS', workspace.say('C0OURS', ALICE, 'among us'), ALICE, 'tada');
    await fake.command('C0THEIRS', ALICE, '/bot ping');
    await expect.poll(() => fake.callsTo('conversations.info').length).toBeGreaterThan(1);
    workspace.say(GENERAL, ADMIN, 'in public');
    await heard('in public');
    const inGroups = () => [...messages, ...events].filter(({ channel }) => channel !== GENERAL);
    await expect.poll(inGroups).toMatchObject(Array(direct ? 3 : 0).fill({ isDirect: false }));
    expect(JSON.stringify(inGroups())).not.toContain('isGroupChat');
  });

  it('applies listen and the ignore list to commands and clicks', async () => {
    const keys = {
      commands: { native: true, commonPrefixRegex: '^!' },
      listen: { channels: ['#general'] },
      ignore: { users: [`*!*@${ADMIN}`] },
    };
    const { fake, messages, heard, send } = await start(keys);
    const buttons = [{ label: 'Go', command: '!go' }];
    const { messageIds } = await send(GENERAL, 'Ready?', { platform: 'slack', buttons });
    await fake.command(RANDOM, ALICE, '/bot elsewhere');
    await fake.command(GENERAL, ADMIN, '/bot ignored');
    for (const user of [ADMIN, ALICE]) await fake.click(GENERAL, messageIds[0], user, 'Go');
    await heard('!go');
    expect(messages).toMatchObject([
      { nick: 'alice', interaction: { kind: 'button', messageId: messageIds[0] } },
    ]);
    expect([RANDOM, GENERAL].flatMap((id) => fake.ephemerals(id))).toMatchObject([
      { visibleTo: ALICE },
      { visibleTo: ADMIN },
    ]);
  });
});
