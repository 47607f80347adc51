// No server in Debian 12 has draft/chathistory, so a script follows its specification.
import { expect, it } from 'vitest';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest } from '../support/stack.js';
import { named, offering, startConnector, textsOf } from './harness.js';

const START = Date.parse('2026-01-01T12:00:00.000Z');
const PAGE = 10;
const timeAt = (index) => new Date(START + Math.floor(index / 2) * 1000).toISOString();

/** How Ergo tells of joins, to a client that has not asked for events. */
const joins = (count, time) => named('j', count).map((text) => ({ text, time, nick: 'HistServ' }));

/** `#lobby` has the lines `m0` to `m34`, two in each second. */
async function start({ references = 'msgid,timestamp', channels, pageSize = PAGE } = {}) {
  const kept = named('m', 35).map((text, index) => ({ text, time: timeAt(index), nick: 'alice' }));
  const batch = (client, head, lines) => {
    client.send(`:irc.test BATCH +b ${head}`);
    for (const line of lines) client.send(`@batch=b${line}`);
    client.send(':irc.test BATCH -b');
  };
  const CHATHISTORY = (client, [step, target, reference, limit]) => {
    if (step === 'TARGETS')
      return batch(client, 'draft/chathistory-targets', [
        ` :irc.test CHATHISTORY TARGETS #LOBBY ${timeAt(34)}`,
      ]);
    if (target !== '#lobby')
      return client.send(`:irc.test FAIL CHATHISTORY INVALID_TARGET ${step} ${target} :No`);
    const [type, value] = reference.split('=');
    if (type !== '*' && !references.includes(type))
      return client.send(`:irc.test FAIL CHATHISTORY INVALID_MSGREFTYPE ${step} ${target} :No`);
    const end = kept.findIndex(({ text }) => text === value);
    const isChosen = ({ time }, index) =>
      type === '*' || (step === 'LATEST' ? time > value : type === 'msgid' ? index < end : time < value);
    const lines = kept.filter(isChosen).slice(-Math.min(limit, pageSize));
    const write = ({ text, time, nick }) =>
      `;time=${time};msgid=${text} :${nick}!a@a.test PRIVMSG #lobby :${text}`;
    batch(client, `chathistory ${target}`, lines.map(write));
  };
  const handlers = { ...offering('batch server-time message-tags draft/chathistory'), CHATHISTORY };
  const support = `CHANTYPES=# CHATHISTORY=${pageSize} MSGREFTYPES=${references}`;
  const irc = await forThisTest(startScriptedIrc({ handlers, support }));
  const bot = await startConnector(irc, {}, channels);
  const since = (request) =>
    bot.read({ kind: 'since', channel: '#lobby', limit: 1000, time: timeAt(4), ...request });
  return { ...bot, irc, kept, since };
}

it.each(['msgid,timestamp', 'timestamp'])('reads a gap of several pages by %s', async (references) => {
  const { since, kept, messages: live } = await start({ references });
  kept[20].nick = 'bot';
  const { messages, missing } = await since({ messageId: 'm4' });
  expect(textsOf(messages)).toEqual(named('m', 35).slice(5).toSpliced(15, 1));
  expect(missing).toBeUndefined();
  expect(live).toEqual([]);
});

it('gives the newest where there are too many, and says so', async () => {
  const { since } = await start();
  expect(await since({ limit: 2 })).toMatchObject({
    messages: [{ text: 'm33' }, { text: 'm34' }],
    missing: 'too_many',
  });
});

it('asks once which of 30 channels had chat, and reports one that it may not read', async () => {
  const { read, since, irc } = await start({ channels: ['#lobby', ...named('#c', 29)] });
  expect((await read({ kind: 'channels', time: timeAt(4), known: ['#c1'] })).channels).toEqual(['#lobby']);
  expect(irc.lines.filter((line) => line.startsWith('CHATHISTORY'))).toHaveLength(1);
  expect(await since({ channel: '#c1' })).toEqual({ messages: [], missing: 'no_permission' });
});

it('pages backwards, and keeps `before` from becoming a parameter', async () => {
  const { read } = await start();
  const page = (before) => read({ kind: 'page', channel: '#lobby', limit: 12, before });
  expect(textsOf((await page()).messages)).toEqual(named('m', 35).slice(23));
  expect(textsOf((await page('m23')).messages)).toEqual(named('m', 23).slice(11));
  await expect(page('m1 100\r\nQUIT')).rejects.toMatchObject({ code: 'invalid_request' });
});

it('does not count joins toward a page or a gap', async () => {
  const { read, since, kept } = await start();
  kept.splice(34, 0, ...joins(25, timeAt(34)));
  expect(textsOf((await read({ kind: 'page', channel: '#lobby', limit: 2 })).messages)).toEqual([
    'm33',
    'm34',
  ]);
  const { messages, missing } = await since({ time: timeAt(30), messageId: 'm30', limit: 4 });
  expect([textsOf(messages), missing]).toEqual([['m31', 'm32', 'm33', 'm34'], undefined]);
});

it('gives up after 4,000 lines of joins, and says so', async () => {
  const { read, since, kept } = await start({ pageSize: 1000 });
  kept.push(...joins(4300, timeAt(36)));
  await expect(read({ kind: 'page', channel: '#lobby', limit: 2 })).rejects.toMatchObject({
    code: 'too_large',
  });
  expect(await since()).toEqual({ messages: [], missing: 'too_many' });
});

it('reports a gap where the server has forgotten the last message that we had', async () => {
  const { since, kept } = await start();
  kept.splice(0, 33);
  const { messages, missing } = await since({ messageId: 'm4' });
  expect([textsOf(messages), missing]).toEqual([['m33', 'm34'], 'no_history']);
});
