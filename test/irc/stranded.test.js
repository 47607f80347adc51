// Whatever puts the bot in the wrong place, or under the wrong name, it finds its way back.
import { expect, it } from 'vitest';
import { expectChannels, onRealServer, onScript } from './harness.js';

const withModules = (...modules) => ({ server: { modules } });

it('leaves a channel to which it was forwarded, and joins the right one when it may', async () => {
  const { olga, control, logged } = await onRealServer('InspIRCd', {}, withModules('redirect'));
  await olga.command('JOIN #guests\r\nMODE #other +lL 1 #guests');
  expect(await control('join', { channel: '#other' })).toMatchObject({
    error: expect.stringContaining('470'),
  });
  await olga.waitFor(/^:bot!\S+ PART :?#guests/);
  await logged(/Could not join #other/);
  await olga.command('MODE #other -l');
  await expectChannels(control, ['#lobby', '#other']);
});

it('tries the channel that forwarded it again at a login', async () => {
  const JOIN = (client) => {
    client.numeric(470, '#lobby #guests :Forwarding to another channel');
    client.send(`:${client.mask} JOIN #guests`);
  };
  const { irc, control } = await onScript({ handlers: { JOIN } }, { irc: { autoRejoinWait: 3_600_000 } });
  await expect.poll(() => irc.lines).toContain('PART #guests');
  delete irc.handlers.JOIN;
  irc.send(':irc.test 900 bot bot!b@b bot :You are logged in');
  await expectChannels(control, ['#lobby']);
});

it('logs a REMOVE, and returns', async () => {
  const { olga, logged } = await onRealServer('InspIRCd', {}, withModules('remove'));
  await olga.command('');
  const from = olga.lines.length;
  await olga.command('REMOVE bot #lobby :shoo');
  await logged(/The server removed the bot from #lobby: .*shoo/);
  await olga.waitFor(/^:bot!\S+ JOIN/, from);
});

it('outlasts the wait that +J sets after a kick', async () => {
  const irc = { autoRejoinMaxRetries: 1 };
  const { olga, logged, control } = await onRealServer('InspIRCd', { irc }, withModules('kicknorejoin'));
  await olga.command('MODE #lobby +J 2\r\nKICK #lobby bot :out');
  await logged(/olga kicked the bot from #lobby: out[^]*Still not in #lobby/);
  await expectChannels(control, ['#lobby']);
});

it('asks for its nick at once after a rename that it did not ask for', async () => {
  const { olga } = await onRealServer('InspIRCd', {}, withModules('sanick'));
  await olga.command('OPER root root\r\nSANICK bot Guest7');
  expect(await olga.waitFor(/^:Guest7!/)).toMatch(/ NICK :?bot$/);
});

it("gives the server's last notice as the reason for a closed link", async () => {
  const USER = (client) => client.socket.end(':irc.test NOTICE * :Login authentication failed\r\n');
  const { logged } = await onScript({ handlers: { USER } }, {}, { ready: false });
  await logged(/Could not connect.*Login authentication failed/);
});
