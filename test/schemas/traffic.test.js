import { describe, expect, it } from 'vitest';
import { actionSchemas } from '../../shared/wire-requests.ts';
import { LOBBY, startScene } from '../client/scene.js';
import { createDiscordRig } from '../discord/rig.js';
import { createSlackRig } from '../slack/rig.js';
import { forThisTest, startStack } from '../support/stack.js';
import { faultsIn } from './validate.js';

function expectToFit(payloadsBySchema) {
  for (const [name, payloads] of Object.entries(payloadsBySchema)) {
    expect(payloads, name).not.toEqual([]);
    for (const payload of payloads) expect(faultsIn(name, payload), JSON.stringify(payload)).toEqual([]);
  }
}

describe('real traffic fits the schemas', () => {
  it.each(['standard', 'connector-irc'])('on IRC, in the %s dialect', async (dialect) => {
    const { chat, irc, alice, record, send, heard, messages, events, failures, states, request } = await startScene({
      config: { dialect },
    });
    const sends = record('chat.*.outgoing.>');
    irc.send('@time=2030-01-01T00:00:00.000Z;account=al :alice!al@h PRIVMSG #lobby :\x02first');
    const lines = ['JOIN #lobby', 'MODE #lobby +mv alice', 'TOPIC #lobby :t', 'NOTICE #lobby :n', 'KICK #lobby olga'];
    for (const line of [...lines, 'PART #lobby', 'PRIVMSG bot :last']) alice(line);
    await chat.reply(await heard('last'), 'a', { format: 'markdown', mentions: ['1'] });
    await chat.sendPrivate(LOBBY, 'alice', 'b');
    expectToFit({
      receipt: [await send('#lobby', 'c', { format: null }), await send('#closed', 'd')],
      status: [await request('control.chatGateway.status', '')],
      envelope: messages,
      event: events,
      send: sends,
      'delivery-failure': failures,
      'state-change': states,
    });
  });

  it.each([
    ['Discord', createDiscordRig],
    ['Slack', createSlackRig],
  ])('on %s, for every action', async (_, createRig) => {
    const rig = await forThisTest(createRig());
    const stack = await startStack({ connections: [{ ...rig.connection, name: 'test' }] });
    const requests = stack.record('control.chatConnectors.>');
    await rig.say('hello');
    const { messageIds } = await stack.chat.reply(await stack.heard('hello'), 'hi');
    await rig.cause.reaction();
    await expect.poll(() => stack.events).not.toEqual([]);

    const { channel, person: nick, emoji } = rig;
    const data = { channel, nick, emoji, messageId: messageIds[0], text: 'new', topic: 'news' };
    const replies = [];
    for (const action of Object.keys(actionSchemas)) replies.push(await stack.control(action, data, `${rig.platform}.test`));
    expect(replies.filter(({ code }) => code === 'unsupported')).not.toEqual([]);
    expectToFit({ envelope: stack.messages, event: stack.events, 'control-request': requests, 'control-reply': replies });
  });
});

describe('the schemas refuse', () => {
  it.each([
    ['send', { text: 'to nowhere' }],
    ['send', { channel: '#a', text: 5 }],
    ['send', { channel: '#a', text: 'a', format: 'html' }],
    ['control-request', { action: 'dance', data: {} }],
    ['control-request', { action: 'kick', data: { channel: '#a' } }],
    ['control-reply', { error: 'without the empty form', code: 'timeout' }],
    ['receipt', { ok: false, trace: 't', error: 'e', code: 'unheard_of' }],
    ['envelope', { type: 'chat.message.incoming', text: 'from nobody' }],
    ['event', { type: 'chat.event.incoming', kind: 'join' }],
  ])('as a %s: %j', (name, payload) => expect(faultsIn(name, payload)).not.toEqual([]));
});
