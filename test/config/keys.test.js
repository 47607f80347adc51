import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { errorsOf, ircFile, load, loadFirst } from './load.js';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const NO_PREFIX = expect.stringContaining('commonPrefixRegex: is not set');
const irc = (name, rest) => ({ name, irc: { host: 'irc.example.org' }, ...rest });

describe('a connection', () => {
  it('needs only a name and a platform block', async () => {
    const config = await load(ircFile());
    expect(config).toMatchObject({
      dialect: 'standard',
      bus: { durable: false, failover: false },
      warnings: [NO_PREFIX],
    });
    expect(config.connections).toMatchObject([
      {
        name: 'home',
        platform: 'irc',
        network: 'irc.example.org',
        block: { port: 6667, ssl: false, floodControl: { burst: 5, intervalMs: 1000 } },
        postConnect: [],
        ignore: { users: [], bots: true },
        allowMassMentions: false,
      },
    ]);
  });

  it('takes every IRC key', async () => {
    const block = {
      host: 'irc.example.org',
      port: 7000,
      ssl: true,
      tls: { fingerprint: 'AB'.repeat(32), verify: false },
      password: 'one',
      sasl: { mechanism: 'PLAIN', account: 'me', password: 'two' },
      fallbackEncoding: 'koi8-r',
      floodControl: { burst: 2, intervalMs: 700 },
      autoReconnect: false,
      autoReconnectWait: 1,
      autoReconnectMaxRetries: 2,
      autoRejoin: false,
      autoRejoinWait: 3,
      autoRejoinMaxRetries: 4,
      pingInterval: 0.5,
      pingTimeout: 6,
    };
    const rest = {
      network: 'example',
      ident: { nick: 'a', username: 'b', gecos: 'c d', version: '1.0', quitMsg: 'e' },
      commands: { commonPrefixRegex: '^[!~]' },
      ignore: { users: ['spam*!*@*'], bots: false },
      allowMassMentions: true,
    };
    expect(await loadFirst({ connections: [{ name: 'x', irc: block, ...rest }] })).toMatchObject({
      block,
      ...rest,
    });
  });

  it('uses port 6697 with ssl', async () => {
    expect((await loadFirst(ircFile({ irc: 'ssl: true' }))).block.port).toBe(6697);
  });

  it('joins its channels in one step, after the others', async () => {
    const step = { action: 'msg', msg: { channel: 'nickserv', msg: 'hello' } };
    const { postConnect } = await loadFirst({
      connections: [irc('a', { channels: ['#a', '#b'], postConnect: [step] })],
    });
    expect(postConnect).toEqual([step, { action: 'join', join: [{ channel: '#a' }, { channel: '#b' }] }]);
  });

  it('takes tokens from the environment only when the file has none', async () => {
    const env = { DISCORD_BOT_TOKEN: 'from-env\n', SLACK_BOT_TOKEN: 'xoxb-env', SLACK_APP_TOKEN: 'xapp-env' };
    const text =
      'connections:\n- name: a\n  discord:\n- {name: b, discord: {token: own}}\n- {name: c, slack: {}}';
    expect((await load(text, { env })).connections).toMatchObject([
      { network: 'discord.com', block: { token: 'from-env' } },
      { block: { token: 'own' } },
      { network: 'slack.com', block: { botToken: 'xoxb-env', appToken: 'xapp-env' } },
    ]);
    expect((await errorsOf(text))[0]).toMatch(/:3: .*discord\.token: is required, .* DISCORD_BOT_TOKEN$/);
  });

  it('takes Slack events over HTTP without an app token', async () => {
    const slack = { botToken: 'xoxb-1', signingSecret: 'abcd', port: 3000 };
    expect((await loadFirst({ connections: [{ name: 'a', slack }] })).block).toMatchObject(slack);
  });

  it('may share its name with one on another platform, but not on its own', async () => {
    const { connections } = await load({ connections: [irc('a'), { name: 'a', discord: { token: 't' } }] });
    expect(connections).toHaveLength(2);
    expect(await errorsOf({ connections: [irc('a'), irc('a')] })).toEqual([
      'connectors.yaml:5: connections[1].name: another irc connection is already called "a"',
    ]);
  });
});

describe('the top level', () => {
  it('names the module after its one platform, unless told otherwise', async () => {
    const nameOf = async (config) => (await load(config)).moduleName;
    expect(await nameOf({ connections: [irc('a'), irc('b')] })).toBe('connector-irc');
    expect(await nameOf({ connections: [irc('a'), { name: 'b', discord: { token: 't' } }] })).toBe(
      'chat-gateway',
    );
    expect(await nameOf({ moduleName: 'mine', connections: [irc('a')] })).toBe('mine');
  });

  it('takes the dialect from WIRE_DIALECT before the file', async () => {
    const text = `dialect: connector-irc\n${ircFile()}`;
    expect((await load(text, { env: { WIRE_DIALECT: '' } })).dialect).toBe('connector-irc');
    expect((await load(text, { env: { WIRE_DIALECT: 'standard' } })).dialect).toBe('standard');
    expect(await errorsOf(text, { env: { WIRE_DIALECT: 'other' } })).toEqual([
      expect.stringMatching(/WIRE_DIALECT must/),
    ]);
  });
});

describe('references', () => {
  it('are filled in after parsing, and only once', async () => {
    const env = { PASSWORD: 'a: "b" #c ${OTHER} $&', PORT: '7000\n', TLS: 'yes', STEP: 'join' };
    const { block, ident, postConnect } = await loadFirst(
      ircFile({
        irc: ['password: ${PASSWORD}', 'port: ${PORT}', 'ssl: ${TLS}'],
        rest: [
          'ident: { gecos: "${TLS}, $${TLS} and $5" }',
          'postConnect: [{ action: "${STEP}", join: [] }]',
        ],
      }),
      { env },
    );
    expect(block).toMatchObject({ password: env.PASSWORD, port: 7000, ssl: true });
    expect(ident.gecos).toBe('yes, ${TLS} and $5');
    expect(postConnect).toEqual([{ action: 'join', join: [] }]);
  });

  it('read files, and name certificates, from beside the config', async () => {
    const config = await load(
      `bus: { tls: { ca: ca.pem } }\n${ircFile({ irc: ['password: ${file:run/word}', 'tls: { ca: ca.pem }'] })}`,
      { files: { 'run/word': '\ufeffsesame\r\n', 'ca.pem': '' } },
    );
    const beside = (name) => join(dirname(config.files[0]), name);
    expect(config.connections[0].block).toMatchObject({ password: 'sesame', tls: { ca: beside('ca.pem') } });
    expect(config).toMatchObject({ bus: { tls: { ca: beside('ca.pem') } }, warnings: [NO_PREFIX] });
    expect(config.files.slice(1)).toEqual([beside('run/word'), beside('ca.pem')]);
  });

  it('warn of a certificate that is not there', async () => {
    const { warnings } = await load(ircFile({ irc: 'tls: { ca: gone.pem }' }));
    expect(warnings).toEqual([
      expect.stringMatching(/:5: .*tls\.ca: there is no file .*gone\.pem$/),
      NO_PREFIX,
    ]);
  });
});

describe('connections that this process does not run', () => {
  const connections = [
    irc('a'),
    { name: 'b', discord: {} },
    { name: 'c', irc: { host: 'h', password: '${file:gone}', port: '${UNSET}', tls: { ca: 'gone.pem' } } },
  ];

  it('need no secrets when they are left to another process', async () => {
    expect(await load({ connections }, { only: ['a'] })).toMatchObject({
      connections: [{ name: 'a' }],
      skipped: ['discord/b', 'irc/c'],
      moduleName: 'connector-irc',
      warnings: [NO_PREFIX],
    });
  });

  it('need no secrets when they are disabled', async () => {
    const disabled = connections.map((each) => ({ ...each, enabled: 'off' }));
    expect(await load({ connections: disabled })).toMatchObject({ connections: [], skipped: { length: 3 } });
  });

  it('still have their keys checked', async () => {
    expect(await errorsOf(ircFile({ irc: 'prot: 1', rest: 'enabled: false' }))).toEqual([
      expect.stringMatching(/unknown key "prot"/),
    ]);
  });

  it('can be told apart by platform', async () => {
    const config = await load({ connections: [irc('b'), connections[1]] }, { only: ['irc/b'] });
    expect(config.skipped).toEqual(['discord/b']);
  });

  it('are listed when the one that is asked for is not among them', async () => {
    expect(await errorsOf({ connections }, { only: ['a', 'z'] })).toEqual([
      'connectors.yaml: --only or GATEWAY_ONLY names "z", but the file has: a, b, c',
    ]);
  });
});

describe('files of older deployments', () => {
  const retired = ({ warnings }) =>
    warnings.flatMap((line) => /:(\d+): "(\w+)" is ignored/.exec(line)?.slice(1).join(' ') ?? []);

  it('load for IRC, with one warning for each retired key', async () => {
    const text = read('../fixtures/older-irc.yaml');
    const twice = text + text.slice(text.indexOf('- name')).replace('irc-hill-net', 'second');
    const config = await load(twice);
    expect(retired(config)).toEqual(['23 rbac', '30 secretKeyRef', '39 broadcastMessages']);
    expect(config.connections[0]).toMatchObject({
      block: { port: 7000, autoRejoin: false, pingInterval: 45 },
      ident: { version: '2.50' },
      postConnect: [
        { msg: { channel: 'nickserv' } },
        { join: [{ channel: '#meadow' }, { channel: '#burrow', key: '007700' }] },
        { msg: { msg: 'awake again' } },
      ],
    });
  });

  it('load for Discord, with intents in either spelling', async () => {
    const config = await load(read('../fixtures/older-discord.yaml'), {
      env: { DISCORD_BOT_TOKEN: 'token' },
    });
    expect(retired(config)).toEqual(['2 ratelimit']);
    expect(config.connections[0].block.intents).toHaveLength(3);
  });
});

describe('connectors.example.yaml', () => {
  const example = read('../../connectors.example.yaml');

  it('loads with no secrets', async () => {
    expect(await load(example)).toMatchObject({
      connections: [{ platform: 'irc' }],
      skipped: ['discord/guild', 'slack/office'],
      warnings: [],
    });
  });

  it('loads with its connections and commented keys switched on', async () => {
    const text = example
      .replaceAll('enabled: false', 'enabled: true')
      .replace(/# (?=dialect:|password:|sasl:|listen:|proxy:|- \{)/g, '')
      .replace('/run/secrets/', '');
    const env = Object.fromEntries([...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, 'value']));
    const config = await load(text, { env, files: { sasl: 'word' } });
    expect(config).toMatchObject({ dialect: 'connector-irc', connections: { length: 3 }, warnings: [] });
    expect(config.connections[0].block.sasl.password).toBe('word');
  });
});
