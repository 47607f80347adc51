import { describe, expect, it } from 'vitest';
import { errorsOf, ircFile, load, loadFirst } from './load.js';

const TEXT = ircFile({
  irc: 'port: 7000',
  rest: [
    'ident:',
    '  gecos: Zoë’s café 日本 👍',
    '  quitMsg: >-',
    '    so',
    '    long',
    "channels: ['#über']",
  ],
});
const utf16le = (text) => Buffer.from(text, 'utf16le');

describe('a file as people save it', () => {
  it.each([
    ['with a byte-order mark', `\ufeff${TEXT}`],
    ['with CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['with CR', TEXT.replaceAll('\n', '\r')],
    ['as UTF-16LE with CRLF', utf16le(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`)],
    ['as UTF-16BE', utf16le(`\ufeff${TEXT}`).swap16()],
    ['as UTF-16LE without a mark', utf16le(TEXT)],
    ['as UTF-16BE without a mark', utf16le(TEXT).swap16()],
    ['with tabs after keys and values', TEXT.replace('port: 7000', 'port:\t7000\t')],
    ['between document markers', `---\n${TEXT}...\n`],
    ['with an empty second document', `${TEXT}---\n`],
    ['under a YAML 1.1 directive', `%YAML 1.1\n---\n${TEXT}`],
    ['without a last line end', TEXT.trimEnd()],
    ['with a quoted port', TEXT.replace('7000', '"7000"')],
  ])('loads the same %s', async (_, content) => {
    expect(await loadFirst(content)).toMatchObject({
      block: { host: 'irc.example.org', port: 7000 },
      ident: { gecos: 'Zoë’s café 日本 👍', quitMsg: 'so long' },
      postConnect: [{ join: [{ channel: '#über' }] }],
    });
  });

  it.each([
    [
      'in a legacy code page',
      Buffer.from(TEXT, 'latin1'),
      /line 7 is not valid UTF-8; save the file as UTF-8/,
    ],
    ['indented with tabs', TEXT.replaceAll('  ', '\t'), /:\d: YAML does not allow tabs/],
    [
      'with one tab in its indentation',
      TEXT.replace('      port', '\tport'),
      /:\d: YAML does not allow tabs/,
    ],
    ['indented with no-break spaces', TEXT.replace('      port', '      \u00a0port'), /:5: .*no-break space/],
    ['with a no-break space after a key', TEXT.replace('name: ', 'name:\u00a0'), /:2: .*no-break space/],
    ['inside a Markdown fence', `\`\`\`yaml\n${TEXT}\`\`\`\n`, /Markdown fence/],
    ['with two documents', `${TEXT}---\n${TEXT}`, /more than one YAML document/],
    ['empty', '', /the file is empty/],
    ['with only comments', '# soon\n', /the file is empty/],
    ['as a bare list', '- name: a\n', /:1: the file must be a block of keys/],
  ])('is refused by its cause when it is %s', async (_, content, cause) => {
    expect((await errorsOf(content))[0]).toMatch(cause);
  });
});

describe('values', () => {
  it.each([
    [true, ['true', 'True', 'TRUE', '"true"', 'yes', 'Yes', 'on', 'ON', 'y', '1']],
    [false, ['false', 'False', '"false"', 'no', 'NO', 'off', 'Off', 'n', '0']],
  ])('read as %s in every usual spelling', async (value, spellings) => {
    for (const word of spellings) {
      expect((await loadFirst(ircFile({ irc: `ssl: ${word}` }))).block.ssl, word).toBe(value);
    }
  });

  it.each(['007', '1.10', '1e3', '0x1F', '1234567890123456789', 'no', 'true', '12:30', '2024-01-02'])(
    'stay as typed where text is wanted: %s',
    async (word) => {
      const rest = [`ident: { version: ${word} }`, `channels: [${word}]`];
      expect(await loadFirst(ircFile({ irc: `password: ${word}`, rest }))).toMatchObject({
        block: { password: word },
        ident: { version: word },
        postConnect: [{ join: [{ channel: word }] }],
      });
    },
  );

  it('count as absent when they are empty', async () => {
    const text = ircFile({ irc: ['port:', 'password: ~'], rest: ['ident: # none yet', 'channels: null'] });
    const { block, ident } = await loadFirst(text);
    expect([block.port, block.password, ident]).toEqual([6667, undefined, {}]);
  });

  it.each(['', '%YAML 1.1\n---\n'])('are shared through anchors and merge keys, after %j', async (head) => {
    const { connections } = await load(`${head}
x-secure: &secure { ssl: yes, port: 1 }
connections:
  - &first
    name: a
    irc: &server { port: 2, <<: *secure, host: one }
    channels: &rooms ['#a']
  - <<: *first
    name: b
    irc: { <<: [{ host: two }, *server] }
    channels: *rooms
`);
    const postConnect = [{ join: [{ channel: '#a' }] }];
    expect(connections).toMatchObject([
      { name: 'a', block: { host: 'one', port: 2, ssl: true }, postConnect },
      { name: 'b', block: { host: 'two', port: 2, ssl: true }, postConnect },
    ]);
  });
});
