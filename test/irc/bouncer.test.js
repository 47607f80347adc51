// A real ZNC, between the gateway and a real InspIRCd.
import { expect, it } from 'vitest';
import { startZnc } from '../support/irc-services.js';
import { startProxy } from '../support/proxy.js';
import { forThisTest, personIn } from '../support/stack.js';
import { modesOf, offering, onScript, PACED, populate, startBot, takeHeard, textsOf } from './harness.js';

async function behindZnc(connection) {
  const scene = await populate('InspIRCd');
  const network = await forThisTest(startProxy(scene.server.port));
  const znc = await forThisTest(startZnc(network, { channels: ['#lobby', '#other'] }));
  await scene.alice.waitFor(/^:bot!\S+ JOIN :?#other/);
  const irc = { password: znc.password, ...connection?.irc };
  const stack = await startBot(znc, { ...connection, irc });
  const owner = await personIn(znc, 'bot', undefined, { password: znc.password });
  return { ...scene, ...stack, network, owner };
}

const PACES = [
  ['unpaced', {}],
  ['paced', PACED],
];

it.each(PACES)('gives the verdict of the network, and not of the bouncer, when %s', async (_, irc) => {
  const { olga, alice, send, control } = await behindZnc({ irc, channels: ['#lobby', '#other', '#new'] });
  await olga.command('MODE #other +m');
  expect(await send('#lobby', 'hello')).toMatchObject({ ok: true });
  expect(textsOf(await takeHeard(alice))).toEqual(['hello']);
  expect(await send('#other', 'hello')).toMatchObject({ ok: false, code: 'forbidden' });
  expect(await control('kick', { channel: '#lobby', nick: 'alice' })).toMatchObject({ code: 'forbidden' });
  for (const channel of ['#lobby', '#other'])
    expect(await modesOf(control, 'olga', channel)).toMatchObject({ isChannelAdmin: true });
  await olga.command('MODE #lobby -o olga');
  expect(await modesOf(control, 'olga')).toMatchObject({ isChannelAdmin: false });
  expect(await control('list-users-in-channel', { channel: '#new' })).toMatchObject({ count: 1 });
});

it('keeps to the spelling of the config, and takes no word of the bouncer for chat', async () => {
  const { alice, send, heard, messages, states } = await behindZnc({ channels: ['#Lobby'] });
  expect(await send('*status', 'Version')).toMatchObject({ ok: true });
  await alice.say('#lobby', 'hello');
  await heard('hello');
  expect(messages).toMatchObject([{ channel: '#Lobby' }]);
  expect(states).toHaveLength(1);
});

it('is not ready while the bouncer has no network, and a send waits for it', async () => {
  const { alice, owner, network, send, http, logged, messages } = await behindZnc();
  network.cut();
  await logged(/Lost the connection.*the bouncer is not connected[^]*Could not connect.*bouncer/);
  expect(await http('/readyz')).toMatchObject({ status: 503 });
  const receipt = send('#lobby', 'back');
  network.mend();
  owner.write('PRIVMSG *status :Connect');
  expect(await receipt).toMatchObject({ ok: true });
  expect(textsOf(await takeHeard(alice))).toEqual(['back']);
  expect(messages).toEqual([]);
});

it.each(PACES)('gives no ok for a line that the bouncer wrote to a dead link, when %s', async (_, irc) => {
  const { owner, network, send, control } = await behindZnc({ irc });
  // After this, no earlier line is waiting for the network.
  await modesOf(control, 'olga');
  network.freeze();
  const receipt = send('#lobby', 'lost');
  await owner.waitFor(/:lost$/);
  network.cut();
  expect(await receipt).toMatchObject({ ok: false, code: 'outcome_unknown' });
});

it('takes no echo of the bouncer for the verdict on a reaction', async () => {
  // Debian 12's ZNC passes on no tags, so a script stands in.
  const login = offering('message-tags echo-message');
  const handlers = {
    ...login,
    CAP(client, parameters) {
      const send = (line) => client.send(line.replace('irc.test', 'irc.znc.in'));
      login.CAP({ ...client, send }, parameters);
    },
    TAGMSG(client, [target]) {
      client.send(`:${client.mask} TAGMSG ${target}`);
      client.numeric('404', `${target} :Cannot send to channel`);
    },
  };
  const { control } = await onScript({ handlers }, { irc: PACED });
  await modesOf(control, 'bot');
  const reaction = { channel: '#lobby', messageId: 'm1', emoji: '👍' };
  expect(await control('add-reaction', reaction)).toMatchObject({ code: 'forbidden' });
});

it('publishes what the bouncer kept during a gap, once and in order', async () => {
  const { server, alice } = await populate('InspIRCd');
  const znc = await forThisTest(startZnc(server, { channels: ['#lobby'], keepsBuffers: true }));
  await alice.waitFor(/^:bot!\S+ JOIN/);
  const link = await forThisTest(startProxy(znc.port));
  const connection = { irc: { password: znc.password }, catchUp: true };
  const { heard, messages, logged, record } = await startBot(link, connection);
  const gaps = record('chat.event.gap.>');
  await alice.say('#lobby', '!before');
  await heard('!before');
  link.cut();
  await logged(/Lost the connection/);
  await alice.command('PRIVMSG #lobby :!again\r\nPRIVMSG #lobby :!again');
  // ZNC answers this itself, and by then it has the two lines.
  await alice.say('bot', '\x01PING 1\x01');
  await alice.waitFor(/^:bot!\S+ NOTICE alice/);
  link.mend();
  await heard('!again');
  await alice.say('#lobby', 'after');
  await heard('after');
  expect(textsOf(messages)).toEqual(['!before', '!again', '!again', 'after']);
  expect(messages[1].late).toBe(true);
  expect(gaps).toEqual([]);
});
