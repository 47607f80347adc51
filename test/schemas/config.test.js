import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { ROOT } from '../../scripts/programs.js';
import { startNode } from '../cli/run.js';
import { errorsOf, ircFile, load } from '../config/load.js';
import { folderForThisTest } from '../support/stack.js';
import { faultsIn } from './validate.js';

const read = (...path) => readFileSync(join(...path), 'utf8');
const faultsInFile = (text) => faultsIn('config', parse(text, { merge: true }));

describe('schemas/', () => {
  it('is what "npm run schemas" writes', async () => {
    const fresh = folderForThisTest();
    expect(await startNode([join(ROOT, 'scripts/write-schemas.js'), fresh]).done).toMatchObject({ code: 0 });
    const contents = (folder) => Object.fromEntries(readdirSync(folder).map((name) => [name, read(folder, name)]));
    expect(contents(join(ROOT, 'schemas'))).toEqual(contents(fresh));
  });
});

describe('the config schema', () => {
  const env = { DISCORD_BOT_TOKEN: 't', SLACK_BOT_TOKEN: 'b', SLACK_APP_TOKEN: 'a', N: '5', B: 'no', M: 'PLAIN', S: 'join' };

  it.each(['connectors.example.yaml', 'test/fixtures/older-irc.yaml', 'test/fixtures/older-discord.yaml'])(
    'accepts %s',
    (file) => expect(faultsInFile(read(ROOT, file))).toEqual([]),
  );

  it.each([
    ircFile({ irc: ['port: "7000"', 'pingInterval: "0.5"', 'ssl: Yes', 'autoRejoin: 0', 'floodControl: off'] }),
    ircFile({ irc: ['port: 700${N}', 'ssl: ${B}', 'floodControl: ${B}', 'sasl: { mechanism: "${M}", password: 1 }'] }),
    ircFile({ irc: ['port:', 'password: true', `tls: { fingerprint: ${'AB'.repeat(32)} }`], rest: 'ident:' }),
    ircFile({ rest: ['channels: [1234567890123456789]', 'postConnect: [{ action: "${S}", join: [] }]'] }),
    'x-a: &a { host: h }\nconnections: [{ name: 1, irc: { <<: *a } }]',
    'connections: [{ name: a, discord: }, { name: b, slack: { apiUrl: "http://h:${N}" } }]',
  ])('accepts, as the loader does, %j', async (text) => {
    expect((await load(text, { env })).connections).not.toEqual([]);
    expect(faultsInFile(text)).toEqual([]);
  });

  it.each([
    `dialekt: standard\n${ircFile()}`,
    `dialect: other\n${ircFile()}`,
    ircFile({ irc: 'prot: 1' }),
    ircFile({ irc: 'port: many' }),
    ircFile({ irc: 'port: 70000' }),
    ircFile({ irc: 'ssl: perhaps' }),
    ircFile({ irc: 'floodControl: { bust: 1 }' }),
    ircFile({ rest: 'idnet: { nick: a }' }),
    ircFile({ rest: 'discord: {}' }),
    ircFile({ rest: ['channels:', '- #dev'] }),
    ircFile({ rest: 'postConnect: [{ action: join, join: [{ chanel: a }] }]' }),
    'connections: [{ name: a }]',
    'connections: [{ name: a, irc: {} }]',
    'connections: [{ name: a, irc: }]',
    'connections: []',
  ])('refuses, as the loader does, %j', async (text) => {
    expect(await errorsOf(text, { env })).not.toEqual([]);
    expect(faultsInFile(text)).not.toEqual([]);
  });

  it('allows a block that it does not know only where there are plugins', () => {
    const text = 'connections: [{ name: a, echo: { times: 2 } }]';
    expect(faultsInFile(`plugins: [./echo.js]\n${text}`)).toEqual([]);
    expect(faultsInFile(text)).not.toEqual([]);
  });
});
