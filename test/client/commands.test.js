import { describe, expect, it } from 'vitest';
import { ChatClient } from '../../shared/client/index.ts';
import { ROOM, startStage } from '../rich/stage.js';
import { faultsIn } from '../schemas/validate.js';

const PARAMS = [
  { name: 'channel', required: true },
  { name: 'reason', description: 'Why' },
];

async function startCommands(commands) {
  const stage = await startStage({}, { connection: { commands } });
  const runs = [];
  const run = (name) => (_, input) => runs.push({ name, ...input });
  stage.chat.command({ name: 'admin', description: 'a' }, run('admin'));
  stage.chat.command({ name: 'admin part', description: 'b', params: PARAMS }, run('admin part'));
  await stage.nc.flush();
  /** Resolves with the handlers that ran for this message. */
  async function ran(text, fields) {
    const count = stage.messages.length;
    stage.say(text, fields);
    await expect.poll(() => stage.messages.length).toBeGreaterThan(count);
    await stage.nc.flush();
    return runs.splice(0);
  }
  return { ...stage, ran };
}

describe('chat.command', () => {
  it('runs the longest name that matches, with its parameters', async () => {
    const { ran } = await startCommands();
    expect(await ran('!Admin  PART #a too  loud')).toEqual([
      {
        name: 'admin part',
        prefix: '!',
        text: '#a too  loud',
        params: { channel: '#a', reason: 'too  loud' },
      },
    ]);
    expect(await ran('!admin party')).toEqual([{ name: 'admin', prefix: '!', text: 'party', params: {} }]);
    expect(await ran('Bot: admin')).toMatchObject([{ prefix: 'Bot: ' }]);
  });

  it('answers a missing parameter with the usage', async () => {
    const { ran, texts } = await startCommands();
    expect(await ran('!admin part')).toEqual([]);
    await expect.poll(texts).toEqual(['Usage: !admin part <channel> [reason]']);
  });

  it("takes the connection's prefix, and what is picked or clicked under any", async () => {
    const { ran } = await startCommands({ commonPrefixRegex: '^[~>] ?' });
    expect(await ran('~admin')).toMatchObject([{ prefix: '~' }]);
    expect(await ran('!admin')).toEqual([]);
    expect(await ran('!admin', { interaction: { kind: 'button', messageId: 'm1' } })).toHaveLength(1);
    expect(await ran('> admin', { forwarded: true })).toEqual([]);
  });

  it('takes no other words for a command', async () => {
    const { ran } = await startCommands();
    for (const text of ['admin', '! admin', '!admins', 'say !admin', 'hi\n!admin', 'bots: admin', '> !admin'])
      expect(await ran(text), text).toEqual([]);
    expect(await ran('!admin', { action: true })).toEqual([]);
  });

  it('publishes its help at once and on request, and takes it back when stopped', async () => {
    const { nc, record } = await startStage();
    const [updates, removals] = [record('help.update'), record('help.remove')];
    const chat = new ChatClient(nc, { moduleName: 'ops' });
    const listeners = ['part', 'join'].map((name) =>
      chat.command({ name, description: 'd', params: PARAMS }, () => {}),
    );
    expect(() => chat.command({ name: 'Part', description: 'd' }, () => {})).toThrow(/already/);
    nc.publish('help.updateRequest', '{}');
    await expect.poll(() => updates).toHaveLength(3);
    for (const listener of listeners) listener.stop();
    await expect.poll(() => removals).toEqual([{ from: 'ops' }]);
    expect(updates.map(({ help }) => help.map(({ command }) => command).join())).toEqual([
      'part',
      'part,join',
      'part,join',
      'join',
    ]);
    const params = [
      { param: 'channel', required: true, descr: '' },
      { param: 'reason', required: false, descr: 'Why' },
    ];
    expect(updates[0]).toEqual({ from: 'ops', help: [{ command: 'part', descr: 'd', params }] });
    expect(faultsIn('help', updates[0])).toEqual([]);
  });
});

describe('the other listeners', () => {
  it('hear departures and gaps, as the schemas have them', async () => {
    const { chat, nc, connector } = await startStage({ events: ['kick'] }, { connection: { catchUp: true } });
    const [departures, gaps] = [[], []];
    chat.onDeparture((departure) => departures.push(departure), ROOM);
    chat.onGap((gap) => gaps.push(gap), ROOM);
    await nc.flush();
    const origin = { channel: 'room', nick: 'olga', ident: 'o', userHost: 'h', isDirect: false };
    connector.context.event({ ...origin, kind: 'kick', target: 'alice', reason: 'out' });
    connector.context.missed(new Date().toISOString(), 'room');
    await expect
      .poll(() => departures)
      .toMatchObject([{ eventType: 'kick', nick: 'alice', kickedBy: 'olga' }]);
    await expect.poll(() => gaps).toMatchObject([{ reason: 'no_history' }]);
    expect([faultsIn('departure', departures[0]), faultsIn('gap', gaps[0])]).toEqual([[], []]);
  });

  it("see every module's sends, in any form of subject, without the bytes of files", async () => {
    const { chat, nc } = await startStage();
    const seen = [];
    chat.onSend((send) => seen.push(send), ROOM);
    const publish = (subject, payload) => nc.publish(`chat.${subject}`, JSON.stringify(payload));
    publish('message.outgoing.puppet.other.room', { channel: 'room', text: 'not ours' });
    publish('message.outgoing.puppet.test.room', { text: 'no channel' });
    publish('message.outgoing.puppet.a.net.test.#a.b', {
      channel: '#a.b',
      text: '\x02a',
      type: 'action.outgoing',
    });
    publish('notice.outgoing.puppet.test', { target: 'alice', text: 'b' });
    publish('message.outgoing.puppet.test.room', {
      channel: 'room',
      files: [{ name: 'f', data: 'aGk=' }],
      card: 5,
      buttons: [null],
    });
    await expect.poll(() => seen).toHaveLength(3);
    expect(seen).toMatchObject([
      { kind: 'action', channel: '#a.b', plainText: 'a' },
      { kind: 'notice', channel: 'alice' },
      { text: '' },
    ]);
    expect(seen[2].files).toEqual([{ name: 'f' }]);
  });
});
