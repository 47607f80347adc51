import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../gateway/config/load.ts';
import { errorsOf, ircFile, load } from './load.js';

describe('errors', () => {
  it('come all at once, each with file, line and key', async () => {
    const text = `dialekt: standard
connections:
  - name: one
    irc:
      hots: irc.example.org
      port: many
    ident: { nick: two words }
  - name: one
    irc: { host: h, password: "\${UNSET}" }
    postconnect: []
  - name: not.a.name
    enabled: perhaps
`;
    expect(await errorsOf(text)).toEqual([
      'connectors.yaml:1: unknown key "dialekt"; the nearest known key is "dialect"',
      'connectors.yaml:4: connections[0].irc.host: is required',
      'connectors.yaml:5: connections[0].irc: unknown key "hots"; the nearest known key is "host"',
      'connectors.yaml:6: connections[0].irc.port: must be a whole number',
      'connectors.yaml:7: connections[0].ident.nick: must be one word, without "@" or "!"',
      'connectors.yaml:8: connections[1].name: another irc connection is already called "one"',
      'connectors.yaml:9: connections[1].irc.password: the environment variable UNSET is not set',
      'connectors.yaml:10: connections[1]: unknown key "postconnect"; the nearest known key is "postConnect"',
      'connectors.yaml:11: connections[2]: needs exactly one platform block (irc, discord, slack)',
      'connectors.yaml:11: connections[2].name: must be 1 to 64 ASCII letters, digits, "-" or "_"',
      'connectors.yaml:12: connections[2].enabled: must be true or false',
    ]);
  });

  it.each([
    [
      { rest: ['postConnect:', '- action: join', '  join:', '  - channel: #dev'] },
      /:8: .*quote it, as in "#dev"$/,
    ],
    [{ rest: ['channels:', '- ##dev'] }, /:6: .*quote it, as in "##dev"$/],
    [{ rest: 'channels: #dev' }, /:5: .*quote it, as in \["#dev"\]$/],
    [{ rest: 'channels: [#a, #b]' }, /"#" starts a YAML comment; quote it/],
    [{ rest: 'channels: "#a"' }, /channels: must be a list$/],
    [{ rest: 'commands: { commonPrefixRegex: "(" }' }, /not a valid regular expression$/],
    [{ rest: ['commands:', '  commonPrefixRegex: !'] }, /:6: .*starts with "!" must be in quotes$/],
    [{ rest: ['commands:', '  commonPrefixRegex: "\\d"'] }, /:6: .*use single quotes$/],
    [{ rest: 'ignore: { users: [*!*@*] }' }, /line 5 .*quote a value that starts with "\*"$/],
    [{ rest: 'postConnect: [{ action: dance }]' }, /action is "join" or "msg"$/],
    [{ rest: 'discord: { token: t }' }, /:2: .*but has irc and discord$/],
    [{ rest: 'name: again' }, /:5: "name" is given twice$/],
    [{ rest: '__proto__: { enabled: false }' }, /unknown key "__proto__"/],
    [{ rest: '<<: text' }, /can only merge a map$/],
    [{ rest: '"a\\e[2Jb": 1' }, /unknown key "a\\u001b\[2Jb"/],
    [{ irc: 'port: 70000' }, /:5: .*port: .*65535$/],
    [{ irc: 'password: [a]' }, /must be text; put it in quotes$/],
    [{ irc: 'password: &word' }, /:5: .*starts with "&" must be in quotes$/],
    [{ irc: 'password: ${file:gone}' }, /cannot read .*gone: there is no such file$/],
    [{ irc: 'password: ${WORD:-other}' }, /write \$\{NAME\} or/],
    [{ irc: 'password: ${constructor}' }, /constructor is not set$/],
    [{ irc: 'sasl: { password: ${WORD} }' }, /:5: .*a reference must be in quotes/],
    [{ irc: 'sasl: { account: me }' }, /sasl\.password: is required/],
    [{ irc: 'floodControl: { burst: 0 }' }, /floodControl\.burst: /],
    [{ irc: 'tls: { ca: "" }' }, /tls\.ca: /],
  ])('explain %j in one line', async (lines, explanation) => {
    expect(await errorsOf(ircFile(lines))).toEqual([expect.stringMatching(explanation)]);
  });

  it.each([
    ['bus: {}', /connections: must be a list of at least one/],
    ['connections: []', /:1: connections: must be a list of at least one/],
    ['connections: [word]', /connections\[0\]: must be a block of keys$/],
    ['connections: [{ name: a, irc: word }]', /irc: must be a block of keys$/],
    ['connections: [{ irc: { host: h } }]', /name: is required$/],
  ])('explain the shape of %s in one line', async (text, explanation) => {
    expect(await errorsOf(text)).toEqual([expect.stringMatching(explanation)]);
  });

  it('are cut short after fifty', async () => {
    const errors = await errorsOf(ircFile({ irc: Array.from({ length: 60 }, (_, at) => `key${at}: 1`) }));
    expect(errors.slice(50)).toEqual(['and 10 more errors']);
  });

  it.each([
    [join(tmpdir(), 'no-such-folder', 'connectors.yaml'), 'there is no such file'],
    [tmpdir(), 'it is a folder, not a file'],
  ])('say why %s cannot be read', async (file, reason) => {
    await expect(loadConfig({ file, environment: {} })).rejects.toThrow(`${file}: ${reason}`);
  });
});

describe('a secret', () => {
  it.each([
    ...['#', '!', '!x!', '*', '&', '|', '>', '@', '%', '`', '"', "'", '[', '{', '"\\q', '"a" ', 'a: '].map(
      (start) => `password: ${start}MARKER`,
    ),
    'password:MARKER',
    'password=MARKER: x',
    'password: "a\\nMARKER"',
    'pasword: MARKER',
    'port: ${SECRET}',
    'sasl: { password:MARKER }',
    'sasl: { password: a,MARKER }',
    'sasl: { mechanism: "${SECRET}" }',
    'sasl: MARKER',
    'tls: { key: "-----BEGIN KEY-----\\nMARKER" }',
  ])('is not in the error for %s', async (line) => {
    const errors = await errorsOf(ircFile({ irc: line }), { env: { SECRET: 'MARKER' } });
    expect(errors.join('\n')).not.toContain('MARKER');
  });

  it('is known for masking, wherever it came from', async () => {
    const postConnect = [
      { action: 'msg', msg: { channel: 'nickserv', msg: 'identify me typed-word' } },
      { action: 'msg', msg: { channel: 'q', msg: 'knock ${KNOCK} twice' } },
      { action: 'join', join: [{ channel: '#a', key: 'room-key' }] },
    ];
    const connections = [
      {
        name: 'a',
        irc: { host: 'h', password: 'server-word', sasl: { password: '${file:sasl}' } },
        postConnect,
      },
      { name: 'b', discord: { apiUrl: 'https://me:proxy-word@proxy.example/api' } },
      { name: 'c', discord: { token: ' padded-token ' } },
    ];
    const env = { KNOCK: 'knock-word', DISCORD_BOT_TOKEN: 'env-token' };
    const { secrets } = await load({ connections }, { env, files: { sasl: 'sasl-word\n' } });
    const words = 'typed-word knock-word room-key server-word sasl-word proxy-word env-token padded-token';
    expect(secrets).toEqual(expect.arrayContaining(words.split(' ')));
  });
});
