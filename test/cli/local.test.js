import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { ircFile, writeConfig } from '../config/load.js';
import { BIN, folderForThisTest } from '../support/stack.js';
import { cli, startNode } from './run.js';

describe('the command', () => {
  it('prints its version', async () => {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url)));
    expect(await cli(['--version'])).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
  });

  it('prints help that names only what the manual explains', async () => {
    const { code, stdout } = await cli(['send', '--help']);
    const manual = readFileSync(new URL('../../docs/commands.md', import.meta.url), 'utf8');
    const names = stdout.match(/--[\w-]+|(?<= {2})chat-gateway \w+/g);
    expect([code, names.length]).toEqual([0, 24]);
    for (const name of names) expect(manual).toContain(name);
  });

  it.each([
    ['dance', /no command "dance"/],
    ['--loud', /Unknown option '--loud'/],
    ['users irc/home', /put a channel in quotes/],
    ['check a b', /too many arguments/],
    ['status --only a', /--only does not apply to "status"/],
    ['users home #a', /"home" is not <platform>\/<instance>/],
    ['send irc/home #a hello --format html', /--format must be/],
    ['send irc/home #a hello --button Again', /--button must be/],
    ['send irc/home #a --card {title}', /--card must be/],
    ['send irc/home #a hello --stream', /--stream sends standard input alone/],
    ['send irc/home #a -- --json', /Set NATS_HOST or NATS_URL/],
  ])('exits 2 for the wrong usage "%s"', async (line, reason) => {
    const result = await startNode([BIN, ...line.split(' ')]).done;
    expect(result).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(reason) });
  });

  it('reports wrong usage as JSON too', async () => {
    expect(await cli(['dance', '--json'])).toMatchObject({
      code: 2,
      json: { ok: false, code: 'invalid_request' },
    });
  });

  it('does not start a gateway without a config', async () => {
    expect(await cli([])).toEqual({
      code: 1,
      stdout: '',
      stderr: 'connectors.yaml: there is no such file\n',
    });
  });
});

describe('check', () => {
  const env = { WORD: 'MARKER-env', DISCORD_BOT_TOKEN: 'MARKER-token' };
  const withSecrets = () =>
    writeConfig({
      rbac: {},
      connections: [
        {
          name: 'home',
          irc: { host: 'irc.example.org', password: 'abc', sasl: { password: '${WORD}' } },
          proxy: 'socks5://me:MARKER-proxy@127.0.0.1:1080',
          catchUp: true,
          ident: { gecos: 'by mistake ${WORD}' },
          postConnect: [
            { action: 'msg', msg: { channel: 'nickserv', msg: 'identify MARKER-typed' } },
            { action: 'join', join: [{ channel: '#a', key: 'MARKER-key' }] },
          ],
        },
        { name: 'guild', discord: { apiUrl: 'https://me:MARKER-url@proxy.example/' } },
        { name: 'office', slack: { botToken: 'MARKER-bot', signingSecret: 'MARKER-signing', port: 3000 } },
      ],
    });

  it('prints what it would run, with no secret, and warns on standard error', async () => {
    const { code, stdout, stderr } = await cli(['check', withSecrets()], { env });
    expect(parse(stdout).connections).toMatchObject([
      {
        name: 'home',
        network: 'irc.example.org',
        irc: { port: 6667, password: '********' },
        proxy: '********',
        catchUp: { maxAgeSeconds: 300 },
        listen: { direct: true },
      },
      { discord: { token: '********' } },
      { slack: { port: 3000 } },
    ]);
    expect(stdout).not.toContain('MARKER');
    expect(stderr).toMatch(/^warning: .*:1: "rbac" is ignored/);
    expect(stderr).toMatch(/^warning: .*commonPrefixRegex/m);
    expect(code).toBe(0);
  });

  it('prints the same as JSON', async () => {
    const { json, stdout, stderr } = await cli(['check', '--json', '--config', withSecrets()], { env });
    expect(json).toMatchObject({ ok: true, connections: { length: 3 }, warnings: { length: 4 } });
    expect(stdout + stderr).not.toContain('MARKER');
  });

  it('needs no secrets for what --only leaves out', async () => {
    const { json } = await cli(['check', '--only', 'office', '--json'], {
      env: { MODULE_CONFIG_PATH: withSecrets() },
    });
    expect(json).toMatchObject({ connections: [{ name: 'office' }], skipped: ['irc/home', 'discord/guild'] });
  });

  it('exits 1 with a line for each error', async () => {
    const cwd = dirname(writeConfig(ircFile({ irc: ['prot: 1', 'ssl: perhaps'] })));
    const { code, stdout, stderr } = await cli(['check'], { cwd });
    expect(stderr).toMatch(/^connectors\.yaml:5: .*"port"\nconnectors\.yaml:6: .*true or false\n$/);
    expect([code, stdout]).toEqual([1, '']);
    expect(await cli(['check', '--json'], { cwd })).toMatchObject({
      code: 1,
      json: { ok: false, code: 'invalid_request', error: stderr.trimEnd() },
    });
  });
});

describe('init', () => {
  it('writes a config that passes check', async () => {
    const cwd = folderForThisTest();
    expect(await cli(['init', '--json'], { cwd })).toMatchObject({
      code: 0,
      json: { ok: true, file: 'connectors.yaml' },
    });
    expect(await cli(['check'], { cwd })).toMatchObject({ code: 0, stderr: '' });
  });

  it('gives each connection a command prefix, so that none warns once it is enabled', async () => {
    const file = join(folderForThisTest(), 'mine.yaml');
    await cli(['init', file]);
    writeFileSync(file, readFileSync(file, 'utf8').replaceAll('enabled: false', 'enabled: true'));
    const env = { DISCORD_BOT_TOKEN: 'token', SLACK_BOT_TOKEN: 'xoxb-token', SLACK_APP_TOKEN: 'xapp-token' };
    const { json } = await cli(['check', file, '--json'], { env });
    expect(json.warnings).toEqual([]);
    expect(json.connections.map(({ commands }) => commands.commonPrefixRegex)).toEqual(['^!', '^!', '^!']);
  });

  it('never overwrites a file', async () => {
    const file = join(folderForThisTest(), 'mine.yaml');
    expect((await cli(['init', file])).stdout).toContain(`Wrote ${file}`);
    writeFileSync(file, 'mine');
    expect(await cli(['init', file])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/already exists/),
    });
    expect(readFileSync(file, 'utf8')).toBe('mine');
  });
});
