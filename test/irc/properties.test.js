import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { LineReader } from '../../connectors/irc/session/line-reader.ts';
import { stripIrcCodes } from '../../shared/text/irc-codes.ts';
import { offering, onRealServer, onScript, takeHeard, textsOf } from './harness.js';

const textOf = (unit) =>
  fc
    .array(
      fc.tuple(unit, fc.oneof({ weight: 9, arbitrary: fc.constant(1) }, fc.integer({ min: 2, max: 200 }))),
      { maxLength: 30, size: 'max' },
    )
    .map((runs) => `a${runs.map(([piece, count]) => piece.repeat(count)).join('')}z`);
const printable = fc.oneof(
  fc.string({ unit: 'grapheme', maxLength: 4 }),
  fc.constantFrom(' ', ':', '*', '_', '`', ',', '4', 'ö', '👨‍👩‍👧', 'https://a.test/b_c'),
);
const colour = fc.constantFrom('\x02', '\x1d', '\x0f', '\x0304', '\x0304,12', '\x04ff00aa');
const awkward = fc.constantFrom(
  '\r',
  '\n',
  '\0',
  '\x01',
  '\x03',
  '\r\nQUIT :x',
  '\x01VERSION\x01',
  '&#13;',
  '&#10;',
  '&#1;',
  '```',
  '**',
  '[a](',
  ')',
  '\n> ',
);
const withoutSpace = (text) => text.replace(/\s/g, '');

describe('any text, through a real server', () => {
  it('arrives as typed when it is plain, and whole when it is coloured', async () => {
    const { alice, send } = await onRealServer('InspIRCd');
    const arrives = (unit, check) =>
      fc.assert(
        fc.asyncProperty(textOf(unit), async (text) => {
          expect(await send('#lobby', text)).toMatchObject({ ok: true });
          check(textsOf(await takeHeard(alice)), text);
        }),
        { numRuns: 60 },
      );
    await arrives(printable, (parts, text) => {
      let rest = text;
      for (const part of parts) {
        // A part of nothing but white space cannot be shown, so it is left out.
        const at = rest.indexOf(part);
        expect(at >= 0 && rest.slice(0, at).trim()).toBe('');
        rest = rest.slice(at + part.length);
      }
      expect(rest).toBe('');
    });
    await arrives(fc.oneof(printable, colour), (parts, text) =>
      expect(withoutSpace(parts.map(stripIrcCodes).join(''))).toBe(withoutSpace(stripIrcCodes(text))),
    );
  });
});

it('writes only messages that fit behind the longest mask, in any format', async () => {
  const { irc, send } = await onScript();
  const mask = `:${'n'.repeat(30)}!${'i'.repeat(12)}@${'h'.repeat(64)} `;
  const message = fc.record({
    channel: fc.constantFrom('#a', `#${'é'.repeat(90)}`),
    text: textOf(fc.oneof(printable, colour, awkward)),
    format: fc.constantFrom('plain', 'markdown', 'native'),
    kind: fc.constantFrom('message', 'action', 'notice'),
  });
  await fc.assert(
    fc.asyncProperty(message, async ({ channel, text, ...options }) => {
      irc.lines.length = 0;
      const { code } = await send(channel, text, options);
      const lines = irc.lines.filter((line) => !/^PING :cg\d+$/.test(line));
      expect(code).toBe(lines.length === 0 ? 'too_large' : undefined);
      const body = options.kind === 'action' ? '\x01ACTION [^\0\r\n\x01]+\x01' : '[^\0\r\n\x01]+';
      const shape = new RegExp(`^${options.kind === 'notice' ? 'NOTICE' : 'PRIVMSG'} ${channel} :${body}$`);
      expect(lines.filter((line) => !shape.test(line) || Buffer.byteLength(mask + line) > 510)).toEqual([]);
    }),
  );
});

describe('anything from the server', () => {
  const word = fc.oneof(
    fc.constantFrom(
      '#lobby',
      '@#lobby',
      'bot',
      'alice',
      '*',
      '+',
      '-',
      '+b',
      '+o-v',
      ':',
      '',
      'LS',
      'ACK',
      'NEW',
      'DEL',
      'sasl',
      'cg1',
      'chathistory',
      '__proto__',
      'PREFIX=(',
      'PREFIX',
      'CHANMODES=',
      'CASEMAPPING=constructor',
      '\x01',
      '\x01ACTION',
      '\x01VERSION',
      'a\rQUIT',
      '\0',
    ),
    fc.string({ unit: 'binary', maxLength: 6 }),
  );
  const shaped = fc
    .tuple(
      fc.constantFrom(
        '',
        '',
        '@ ',
        '@time=x;msgid;batch=b ',
        '@time=275761-01-01;__proto__=1;account ',
        '@=',
      ),
      fc.constantFrom('', ': ', ':irc.test ', ':alice!a@a ', ':bot!b@b ', ':!@ ', ':a\rb!c@d '),
      fc.constantFrom(
        ...'PRIVMSG NOTICE JOIN PART KICK QUIT NICK MODE TOPIC INVITE PING PONG BATCH CAP AUTHENTICATE ERROR FAIL 001 005 315 352 353 376 404 433 900 903 904'.split(
          ' ',
        ),
      ),
      fc.array(word, { maxLength: 8 }),
    )
    .map(([tags, source, command, words]) => Buffer.from(tags + source + [command, ...words].join(' ')));

  it('leaves the connection working, and makes it write nothing malformed', async () => {
    const printed = vi.spyOn(console, 'log');
    onTestFinished(() => printed.mockRestore());
    const { irc, messages, send, logs } = await onScript({ handlers: offering('batch server-time') });
    let round = 0;
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.oneof(shaped, shaped, fc.uint8Array({ maxLength: 600 })), { maxLength: 60, size: 'max' }),
        async (lines) => {
          const text = `good ${++round}`;
          for (const line of lines) irc.clients[0].socket.write(Buffer.concat([line, Buffer.from('\r\n')]));
          // The lines may have renamed us, so the good one comes from a nick that they cannot hold.
          irc.send(`:trusty-friend!a@a.test PRIVMSG #lobby :${text}`);
          await expect.poll(() => messages.at(-1)?.text, { interval: 2 }).toBe(text);
          expect(await send('#lobby', text)).toMatchObject({ ok: true });
        },
      ),
      { numRuns: 100, endOnFailure: true },
    );
    expect(irc.clients).toHaveLength(1);
    expect(irc.lines.filter((line) => /[\r\n\0]/.test(line))).toEqual([]);
    expect(logs.filter(({ level }) => level === 'error')).toEqual([]);
    expect(printed).not.toHaveBeenCalled();
  });

  it('gives the same lines however it is divided between reads', () => {
    const read = (chunks) => {
      const lines = [];
      const reader = new LineReader(
        'windows-1252',
        (line) => lines.push(line),
        () => lines.push(null),
      );
      for (const chunk of chunks) reader.push(chunk);
      return lines;
    };
    const piece = fc.oneof(
      fc.uint8Array(),
      fc.constantFrom('\r\n', '\n', '\r', ' :', 'ö€', 'x'.repeat(8192)).map((text) => Buffer.from(text)),
    );
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 20 }), fc.array(fc.nat()), (pieces, places) => {
        const bytes = Buffer.concat([...pieces, Buffer.from('\nlast\r\n')]);
        const cuts = [0, ...places.map((place) => place % bytes.length).sort((a, b) => a - b)];
        const lines = read(cuts.map((cut, index) => bytes.subarray(cut, cuts[index + 1])));
        expect(lines).toEqual(read([bytes]));
        expect(lines.at(-1)).toBe('last');
      }),
    );
  });
});
