// Debian 12 has no soju, so a script says what soju 0.11 says.
import { expect, it } from 'vitest';
import { offering, onScript, textsOf } from './harness.js';

/** It answers PING at once, and passes on one WHO at a time. `network` holds what has yet to be answered. */
async function behindSoju(connection) {
  const soju = { hasNetwork: true, isHolding: false, network: [], kept: [] };
  const passOn = (answer) => (soju.isHolding ? soju.network.push(answer) : answer());
  const login = offering('batch server-time draft/chathistory');
  let waitingWhos = 0;
  const handlers = {
    ...login,
    CAP(client, [step, requested]) {
      if (step !== 'END') return login.CAP(client, [step, requested]);
      client.numeric('001', ':Welcome to soju, bot');
      client.numeric('004', 'irc.test soju aiwroO OovaimnqpsrtklbeI');
      client.numeric('005', 'CHANTYPES=# CHATHISTORY=1000 :are supported');
      client.numeric('422', ':Use /motd to read the message of the day');
    },
    WHO(client, _, asUsual) {
      if (!soju.hasNetwork) return client.send(':irc.test 400 * WHO :Disconnected from upstream network');
      passOn(soju.isHolding && waitingWhos++ > 0 ? () => soju.network.push(asUsual) : asUsual);
    },
    KICK: (client, [channel]) =>
      passOn(() => client.numeric('482', `${channel} :You're not a channel operator`)),
    PRIVMSG: (client, [target]) =>
      target === '#closed' && passOn(() => client.numeric('404', `${target} :Cannot send to channel`)),
    CHATHISTORY(client, [step, target]) {
      const kind = step === 'TARGETS' ? 'draft/chathistory-targets' : `chathistory ${target}`;
      const lines = step === 'LATEST' ? soju.kept.map((line) => line.replace('@', '@batch=b;')) : [];
      client.send([`:irc.test BATCH +b ${kind}`, ...lines, ':irc.test BATCH -b'].join('\r\n'));
    },
  };
  return { soju, ...(await onScript({ handlers }, connection)) };
}

it('gives the verdict of the network, though it comes after a PONG or before an earlier WHO ends', async () => {
  const { soju, irc, send, control } = await behindSoju();
  soju.isHolding = true;
  const kick = control('kick', { channel: '#lobby', nick: 'alice' });
  await expect.poll(() => irc.lines.join()).toContain('KICK');
  const fine = send('#lobby', 'fine');
  await expect.poll(() => irc.said()).toEqual(['fine']);
  const refused = send('#closed', 'refused');
  await expect.poll(() => irc.lines.at(-2)).toBe('PRIVMSG #closed :refused');
  for (const answer of soju.network) answer();
  expect(await Promise.all([kick, fine, refused])).toMatchObject([
    { code: 'forbidden' },
    { ok: true },
    { code: 'forbidden' },
  ]);
});

it('is not ready while soju has no network, holds a send for it, and reports the gap', async () => {
  const { soju, irc, send, http, logged, record, heard, messages } = await behindSoju({ catchUp: true });
  const gaps = record('chat.event.gap.>');
  soju.kept.push(`@time=${new Date().toISOString()} :alice!a@a.test PRIVMSG #lobby :before`);
  irc.send(soju.kept[0]);
  await heard('before');
  soju.hasNetwork = false;
  irc.send(':BouncerServ!BouncerServ@BouncerServ NOTICE bot :disconnected from net');
  await logged(/Lost the connection.*the bouncer is not connected[^]*Could not connect.*bouncer/);
  expect(await http('/readyz')).toMatchObject({ status: 503 });
  const receipt = send('#lobby', 'back');
  const backAt = Date.now();
  soju.hasNetwork = true;
  expect(await receipt).toMatchObject({ ok: true });
  await expect.poll(() => gaps).toMatchObject([{ channel: '#lobby', reason: 'no_history' }]);
  expect(Date.parse(gaps[0].to)).toBeGreaterThanOrEqual(backAt);
  expect([irc.said(), textsOf(messages)]).toEqual([['back'], ['before']]);
});
