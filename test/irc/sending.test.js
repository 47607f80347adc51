import { describe, expect, it } from 'vitest';
import { stripIrcCodes } from '../../shared/text/irc-codes.ts';
import { offering, onRealServer, onScript, PACED, SERVER_NAMES, takeHeard, textsOf } from './harness.js';

const FAMILY = '👨‍👩‍👧‍👦';

describe.each(SERVER_NAMES)('sending on %s', (name) => {
  it('sends messages, actions and notices, and never a second command or a CTCP request', async () => {
    const { alice, send, request } = await onRealServer(name);
    await send('#lobby', 'one\r\nQUIT :two\0three\r\rfour');
    await send('#lobby', '\x01DCC SEND x\x01');
    await send('#lobby', 'waves\nbows', { kind: 'action' });
    await send('#lobby', 'nods', { type: 'action.outgoing' });
    await send('#lobby', ':note', { kind: 'notice' });
    await request('chat.notice.outgoing.irc.test', { target: 'alice', text: 'psst' });
    for (const target of [
      '#lobby\r\nQUIT',
      '#lobby\nQUIT',
      '#lobby\0',
      '#lobby :x',
      '#lobby,alice',
      '$*',
      ':a',
    ])
      expect(await send(target, 'no')).toMatchObject({ ok: false, code: 'invalid_request' });
    expect(await send('#lobby', '\x01')).toMatchObject({ ok: false, code: 'invalid_request' });

    expect((await takeHeard(alice)).map(({ verb, target, text }) => `${verb} ${target} ${text}`)).toEqual([
      ...['one', 'QUIT :two', 'three', 'four', 'DCC SEND x'].map((text) => `PRIVMSG #lobby ${text}`),
      ...['waves', 'bows', 'nods'].map((text) => `PRIVMSG #lobby \x01ACTION ${text}\x01`),
      'NOTICE #lobby :note',
      'NOTICE alice psst',
    ]);
  });

  it('splits long text so that every line fits, and nothing is cut that belongs together', async () => {
    const { olga, alice, send } = await onRealServer(name);
    const host = name === 'InspIRCd' ? `${'h'.repeat(56)}.test` : '127.0.0.1';
    if (name === 'InspIRCd') await olga.command(`OPER root root\r\nCHGHOST bot ${host}`);
    const partsOf = async (text, options) => {
      expect(await send('#lobby', text, options)).toMatchObject({ ok: true });
      const parts = textsOf(await takeHeard(alice));
      expect(parts.length).toBeGreaterThan(1);
      return parts;
    };

    for (const text of ['x'.repeat(900), 'ö'.repeat(400), `e${'\u0301'.repeat(600)}`])
      expect((await partsOf(text)).join('')).toBe(text);
    const families = await partsOf(FAMILY.repeat(100));
    expect(families.join('')).toBe(FAMILY.repeat(100));
    expect(families.join('|').replaceAll(FAMILY, '')).toMatch(/^\|+$/);
    const action = await partsOf('y'.repeat(700), { kind: 'action' });
    expect(action.map((part) => /^\x01ACTION (y+)\x01$/.exec(part)[1]).join('')).toBe('y'.repeat(700));

    const words = '7 words '.repeat(120).trim();
    const coloured = await partsOf(`\x02\x034,1 ${words}`);
    for (const part of coloured.slice(1)) expect(part).toMatch(/^\x02\x0304,01(7|words)/);
    expect(coloured.map((part) => stripIrcCodes(part).trim()).join(' ')).toBe(words);
    const bold = await partsOf(`**${words}**`, { format: 'markdown' });
    expect(bold.map((part) => /^\x02(.*)\x02$/.exec(part)[1]).join('')).toBe(words);

    const lines = alice.lines.filter((line) => line.includes(' PRIVMSG '));
    expect(lines[0]).toContain(`@${host} `);
    expect(Math.max(...lines.map((line) => Buffer.byteLength(line)))).toBeLessThanOrEqual(510);
  });

  it.each([
    ['unpaced', {}],
    ['paced', PACED],
  ])('gives each of many %s sends its own receipt', async (_, irc) => {
    const { olga, alice, send, failures } = await onRealServer(name, { irc, channels: ['#lobby', '#other'] });
    await olga.command('MODE #other +m');
    const outcomes = { '#lobby': undefined, '#OTHER': 'forbidden', nobody: 'not_found', bot: undefined };
    const targets = Array.from({ length: 10 }, () => Object.keys(outcomes)).flat();

    const receipts = await Promise.all(targets.map((target, index) => send(target, `n${index}`)));
    expect(receipts.map(({ code }) => code)).toEqual(targets.map((target) => outcomes[target]));
    expect(receipts[1]).toMatchObject({
      ok: false,
      error: expect.stringMatching(/404.*(cannot|can't) send/i),
    });
    expect(textsOf(await takeHeard(alice))).toEqual(
      Array.from({ length: 10 }, (_, index) => `n${index * 4}`),
    );
    await expect.poll(() => failures).toHaveLength(20);
  });
});

it('renders Markdown with IRC codes, and leaves other formats as they are', async () => {
  const { alice, send } = await onRealServer('ngircd');
  await send('#lobby', '**b** *i* ~~s~~ `c` [site](https://a.test/x_y)\n> quote\n\n```js\nlet a;\n```', {
    format: 'markdown',
  });
  await send('#lobby', '**b** \x0304red');
  await send('#lobby', '**b** \x02b', { format: 'native' });
  expect(textsOf(await takeHeard(alice))).toEqual([
    '\x02b\x02 \x1di\x1d \x1es\x1e \x11c\x11 site (https://a.test/x_y)',
    '> quote',
    '\x11let a;\x11',
    '**b** \x0304red',
    '**b** \x02b',
  ]);
});

it('sends 200 lines, and none of 201', async () => {
  const { alice, send } = await onRealServer('ngircd');
  expect(await send('#lobby', 'no\n'.repeat(201))).toMatchObject({ ok: false, code: 'too_large' });
  expect(await send('#lobby', 'yes\n'.repeat(200))).toMatchObject({ ok: true });
  expect(textsOf(await takeHeard(alice))).toEqual(Array(200).fill('yes'));
});

it('sends a reply without a tag where the server has no tags', async () => {
  const { alice, send } = await onRealServer('ngircd');
  expect(await send('#lobby', 'answer', { replyTo: 'abc' })).toMatchObject({ ok: true, messageIds: [] });
  expect(textsOf(await takeHeard(alice))).toEqual(['answer']);
});

describe('receipts on InspIRCd', () => {
  it('tags the first line of a reply, and returns the ids that others see', async () => {
    const { alice, send } = await onRealServer('InspIRCd', { irc: PACED });
    await alice.command('CAP REQ :message-tags');
    const { messageIds } = await send('#lobby', 'one\ntwo', { replyTo: 'a b;c' });
    await takeHeard(alice);
    const lines = alice.lines.filter((line) => line.includes(' PRIVMSG '));
    expect(lines.map((line) => /msgid=([^; ]+)/.exec(line)[1])).toEqual(messageIds);
    expect(lines.map((line) => line.includes('+draft/reply=a\\sb\\:c'))).toEqual([true, false]);
  });

  it('confirms text that the server alters, and reports refusals that name the target differently', async () => {
    const { olga, alice, send } = await onRealServer('InspIRCd', { irc: PACED });
    await olga.command('MODE #lobby +S');
    expect(await send('#lobby', '\x0304red')).toMatchObject({ ok: true });
    expect(textsOf(await takeHeard(alice))).toEqual(['red']);
    await olga.command('MODE #lobby +m\r\nMODE olga +g');
    expect(await send('@#lobby', 'ops only')).toMatchObject({ ok: false, code: 'forbidden' });
    expect(await send('olga', 'hello')).toMatchObject({ ok: false, code: 'forbidden' });
  });
});

describe('receipts from a server that misbehaves', () => {
  const echoing = (PRIVMSG) =>
    onScript({ handlers: { ...offering('echo-message message-tags'), PRIVMSG } }, { irc: PACED });

  it('does not take the late echo of one line for the next', async () => {
    const { send } = await echoing((client, [target, text]) => {
      if (text !== 'second') return;
      client.send(`@msgid=1 :${client.mask} PRIVMSG ${target} :first`);
      client.numeric(404, `${target} :Cannot send to channel`);
    });
    expect(await send('#lobby', 'first')).toMatchObject({ ok: true });
    expect(await send('#lobby', 'second')).toMatchObject({ ok: false, code: 'forbidden' });
  });

  it.each([
    [':irc.test 486 bot :You must log in to send private messages', false],
    [':irc.test FAIL PRIVMSG INVALID_UTF8 :Not UTF-8', false],
    [':irc.test 263 bot PRIVMSG :Try again later', false],
    [':irc.test 263 bot WHO :Try again later', true],
    [':irc.test FAIL NICK NICKNAME_RESERVED bot :Reserved', true],
    [':irc.test 404 bot #elsewhere :Cannot send to channel', true],
  ])('after "%s", ok is %s', async (line, ok) => {
    const { send, irc } = await onScript({ handlers: { PRIVMSG: (client) => client.send(line) } });
    expect(await send('#lobby', 'hello')).toMatchObject({ ok });
    expect(irc.said()).toEqual(['hello']);
  });

  it('does not blame a message for a refused change of nick', async () => {
    const handlers = {
      USER() {},
      NICK(client, [nick], asUsual) {
        if (nick === 'bot') return client.numeric(433, 'bot :Nickname is in use');
        asUsual();
        client.welcome();
      },
    };
    const { irc, send } = await onScript({ handlers });
    // The server is slow: it answers the NICK only once the message is on its way.
    const held = [];
    handlers.NICK = (client) => held.push(() => client.numeric(435, 'bot #lobby :You are banned there'));
    handlers.PING = (_, __, answer) => held.push(answer);
    handlers.PRIVMSG = () => {
      delete handlers.PING;
      for (const answer of held) answer();
    };
    irc.send(':bot!b@b.test QUIT :bye');
    await expect.poll(() => held.length).toBeGreaterThan(0);
    expect(await send('#lobby', 'hello')).toMatchObject({ ok: true });
  });

  it('says that the outcome is unknown, and does not send again, when the link ends first', async () => {
    const { irc, send } = await onScript({
      handlers: { PRIVMSG: (client, [, text]) => text === 'fatal' && client.socket.destroy() },
    });
    expect(await send('#lobby', 'fatal')).toMatchObject({ ok: false, code: 'outcome_unknown' });
    expect(await send('#lobby', 'next')).toMatchObject({ ok: true });
    expect(irc.said()).toEqual(['fatal', 'next']);
  });
});

it('writes rich sends as text, and what is for one person as a notice to them alone', async () => {
  const { olga, alice, send } = await onRealServer('ngircd');
  const buttons = [{ label: 'Again', command: '!roll' }];
  await send('#lobby', 'one\r\nQUIT', { as: { name: 'Ann' } });
  await send('#lobby', 'secret', { visibleTo: 'alice', buttons, card: { title: 'Dice' } });
  for (const visibleTo of ['#other', '@#lobby', 'alice,olga', '$*'])
    expect(await send('#lobby', 'no', { visibleTo })).toMatchObject({ code: 'invalid_request' });
  const files = [{ name: 'a.txt', contentType: 'text/plain', data: 'YQ==' }];
  expect(await send('#lobby', 'no', { files })).toMatchObject({ code: 'unsupported' });

  expect(textsOf(await takeHeard(olga))).toEqual(['<Ann> one', '<Ann> QUIT']);
  const notice = (pattern) => ({ verb: 'NOTICE', target: 'alice', text: expect.stringMatching(pattern) });
  expect((await takeHeard(alice)).slice(2)).toMatchObject([/^secret$/, /Dice/, /Again.*!roll/].map(notice));
});
