import { describe, expect, it } from 'vitest';
import { freePort, spawnChild, startNats } from '../../scripts/servers.js';
import { startScene } from '../client/scene.js';
import { writeConfig } from '../config/load.js';
import { createDiscordRig } from '../discord/rig.js';
import { writeFiles } from '../support/files.js';
import {
  BIN,
  folderForThisTest,
  forThisTest,
  ircConnection,
  startGateway,
  startStack,
} from '../support/stack.js';
import { cli, startNode } from './run.js';

const CONTROL = /[^\n\P{Cc}]|\u202e/u;
const HOSTILE = 'a\u001b[2Jb\u0007c\u009b0md\u202ee';

async function setUp(options) {
  const scene = await startScene(options);
  const env = { NATS_HOST: scene.nats.address };
  return {
    ...scene,
    run: (line, rest) => cli(line.split(' '), { env, ...rest }),
    async tail(...args) {
      const run = startNode([BIN, 'tail', ...args], { env });
      await expect.poll(() => run.stderr).toContain('Listening');
      return run;
    },
  };
}

describe('status', () => {
  it('lists each connection', async () => {
    const { run } = await setUp();
    const [table, { json }] = await Promise.all([run('status'), run('status --json')]);
    expect(table.stdout).toMatch(/^CONNECTION +GATEWAY +STATE +NICK +CHANNELS +QUEUE +LAST ERROR\n/);
    expect(table).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/\nirc\/test +\S+ +connected +bot +1 +0\n$/),
    });
    expect(json).toMatchObject({
      ok: true,
      duplicates: [],
      gateways: [{ connections: [{ state: 'connected' }] }],
    });
  });

  it('names the wanted channels that a connection is not in', async () => {
    const JOIN = (client) => client.numeric('474', '#lobby :You are banned');
    const { run } = await setUp({ script: { handlers: { JOIN } } });
    expect(await run('status')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/\nirc\/test is not in #lobby\.\n$/),
    });
  });

  it('flags two live connections with one name', async () => {
    const { run, irc, nats } = await setUp();
    await startGateway({ connections: [ircConnection(irc)] }, { nats });
    const [table, json] = await Promise.all([run('status'), run('status --json')]);
    expect(table).toMatchObject({ code: 1, stdout: expect.stringMatching(/Duplicate: .* irc\/test/) });
    expect(json).toMatchObject({ code: 1, json: { ok: false, duplicates: ['irc/test'] } });
  });

  it('takes a standby for neither a duplicate nor a fault', async () => {
    const bus = { failover: true };
    const { run, irc, nats } = await setUp({ config: { bus } });
    await startGateway({ bus, connections: [ircConnection(irc)] }, { nats });
    expect(await run('status')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/connected.*\n.*standby/),
    });
  });
});

describe('users and modes', () => {
  it('list a channel, with no control character', async () => {
    const { run } = await setUp({ script: { members: ['@olga', HOSTILE] } });
    const [table, { json, stdout }] = await Promise.all([
      run('users irc/test #lobby'),
      run('users irc/test #lobby --json'),
    ]);
    expect(table).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/\nolga +~olga +olga\.example\.org +o +yes\n/),
    });
    expect(json).toMatchObject({
      channel: '#lobby',
      count: 2,
      users: [{ isChannelAdmin: true }, { nick: HOSTILE }],
    });
    expect(table.stdout + stdout).not.toMatch(CONTROL);
  });

  it('tell an admin from a member and from a stranger', async () => {
    const { run } = await setUp();
    const asked = ['olga', 'alice', 'zed', 'olga --json'].map((nick) => run(`modes irc/test #lobby ${nick}`));
    expect(await Promise.all(asked)).toMatchObject([
      { code: 0, stdout: 'olga in #lobby: +o, a channel admin\n' },
      { code: 0, stdout: 'alice in #lobby: no modes, not a channel admin\n' },
      { code: 0, stdout: 'zed is not in #lobby\n' },
      { code: 0, json: { nick: 'olga', modes: ['o'], isChannelAdmin: true } },
    ]);
  });
});

describe('send', () => {
  it('sends its arguments, or standard input, and waits for the receipt', async () => {
    const { run, irc } = await setUp();
    expect(await run('send irc/test #lobby --format markdown **two** words')).toMatchObject({
      code: 0,
      stdout: 'Sent to #lobby.\n',
    });
    const { json } = await run('send irc/test #lobby --json', { input: '\ufeffüne\r\ndeux\r\n' });
    expect(json).toEqual({ ok: true, trace: expect.any(String), messageIds: [] });
    expect(irc.said()).toEqual(['\x02two\x02 words', 'üne', 'deux']);
  });

  it('sends a reply with a file, buttons and a card, and a post under another name', async () => {
    const rig = await forThisTest(createDiscordRig({ rateLimits: false }));
    const { nats } = await startStack({ connections: [{ name: 'test', ...rig.connection }] });
    const cwd = folderForThisTest();
    writeFiles(cwd, { 'chart.PNG': 'pixels' });
    const run = (line) =>
      cli(['send', 'discord/test', rig.channel, '--json', ...line.split(' ')], {
        cwd,
        env: { NATS_HOST: nats.address },
      });
    const [first] = (await run('--as Deploys done')).json.messageIds;
    const rich =
      '--file chart.PNG --button Again=!roll=2 --button Log=https://a.example/?a=b --card {"title":"Up"}';
    const [second] = (await run(`${rich} --reply-to ${first}`)).json.messageIds;
    expect(rig.sightings()).toMatchObject([
      { as: 'Deploys', text: 'done' },
      {
        files: [{ name: 'chart.PNG', data: Buffer.from('pixels') }],
        buttons: [{ label: 'Again' }, { label: 'Log', url: 'https://a.example/?a=b' }],
        card: { title: 'Up' },
      },
    ]);
    expect(rig.fake.posts.get(second).message).toMatchObject({
      attachments: [{ content_type: 'image/png' }],
      message_reference: { message_id: first },
    });
    expect(await run('--file gone.txt')).toMatchObject({
      code: 1,
      json: { error: expect.stringMatching(/^Cannot read gone\.txt/) },
    });
  });

  it('streams standard input, and keeps a private post out of the channel', async () => {
    const { run, irc, nats } = await setUp();
    const streaming = spawnChild(process.execPath, [
      BIN,
      'send',
      'irc/test',
      '#lobby',
      '--stream',
      '--nats',
      nats.address,
    ]);
    streaming.stdin.write('one\n');
    await expect.poll(() => irc.said()).toEqual(['one']);
    streaming.stdin.end('two');
    expect(await streaming.exited).toBe(0);
    expect((await run('send irc/test #lobby --visible-to alice psst')).code).toBe(0);
    expect(irc.said()).toEqual(['one', 'two']);
    expect(irc.lines).toContain('NOTICE alice :psst');
  });

  it('exits 1 with the reason for a refusal', async () => {
    const { run, irc } = await setUp();
    const results = await Promise.all([
      run('send irc/test #closed hello'),
      run('send irc/test #lobby --json', { input: '' }),
      run('send irc/test #lobby --json', { input: 'x'.repeat(1_000_000) }),
    ]);
    expect(results).toMatchObject([
      { code: 1, stderr: expect.stringMatching(/Cannot send to channel/) },
      { code: 1, json: { ok: false, code: 'invalid_request' } },
      { code: 1, json: { ok: false, code: 'too_large' } },
    ]);
    expect(irc.said()).toEqual([]);
  });
});

describe('tail', () => {
  it('shows messages, events and failures, with no control character, until it is interrupted', async () => {
    const { tail, alice, send } = await setUp();
    const [text, json] = await Promise.all([tail('irc/test'), tail('--json')]);
    alice(`PRIVMSG #lobby :${HOSTILE}`);
    alice('PRIVMSG #lobby :\x01ACTION waves\x01');
    alice(`PART #lobby :${HOSTILE}`);
    await send('#closed', 'hello');
    for (const run of [text, json]) {
      await expect.poll(() => run.stdout).toMatch(/forbidden.*\n/);
      run.child.kill('SIGINT');
      expect((await run.done).code).toBe(0);
      expect(run.stdout).not.toMatch(CONTROL);
    }
    expect(text.stdout.trimEnd().split('\n')).toEqual([
      expect.stringMatching(/^\d\d:\d\d:\d\d irc\/test #lobby <alice> a\\u001b\[2Jb\\u0007c/),
      expect.stringMatching(/#lobby \* alice waves$/),
      expect.stringMatching(/#lobby -- alice left \(a\\u001b/),
      expect.stringMatching(/#closed !! forbidden: /),
    ]);
    const payloads = json.stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(payloads).toMatchObject([
      { text: HOSTILE },
      { action: true },
      { kind: 'part' },
      { code: 'forbidden' },
    ]);
  });

  it('shows a gap, and marks what came late', async () => {
    const { tail, nc } = await setUp();
    const run = await tail();
    const [from, to] = ['2030-01-01T09:00:00', '2030-01-01T09:05:00'];
    const common = { platform: 'irc', instance: 'test', channel: '#lobby', timestamp: to };
    nc.publish(
      'chat.event.gap.irc.test',
      JSON.stringify({ ...common, kind: 'gap', from, to, reason: 'too_old' }),
    );
    nc.publish(
      'chat.message.incoming.irc.a.test',
      JSON.stringify({ ...common, nick: 'al', text: 'hi', late: true }),
    );
    await expect
      .poll(() => run.stdout)
      .toBe(
        '09:05:00 irc/test #lobby !! gap: chat from 09:00:00 to 09:05:00 may be missing (too_old)\n' +
          '09:05:00 irc/test #lobby <al> hi (late)\n',
      );
  });

  it('says when its connection is absent, and when NATS goes and returns', async () => {
    const { tail, nats } = await setUp();
    const run = await tail('irc/other');
    expect(run.stderr).toContain('No gateway on this bus runs irc/other. Waiting for it.');
    await nats.kill();
    await expect.poll(() => run.stderr).toContain('Lost NATS');
    await nats.start();
    await expect.poll(() => run.stderr).toContain('NATS is back');
  });

  it('moves to a listed server that was down when it started', async () => {
    const [first, second] = await Promise.all([startNats(), startNats()].map(forThisTest));
    await second.kill();
    const run = startNode([BIN, 'tail', '--nats', `${second.address},${first.address}`]);
    await expect.poll(() => run.stderr).toContain('Listening');
    await Promise.all([first.kill(), second.start()]);
    await expect.poll(() => run.stderr).toContain('NATS is back');
  });

  it('ends quietly when its reader has seen enough', async () => {
    const { tail, alice } = await setUp();
    const run = await tail();
    run.child.stdout.destroy();
    alice('PRIVMSG #lobby :hello');
    expect(await run.done).toMatchObject({ code: 0, stderr: 'Listening. Press Ctrl-C to stop.\n' });
  });
});

describe('exit code 3 and a plain message', () => {
  const absent = (reason) => ({ code: 3, stdout: '', stderr: expect.stringMatching(reason) });

  it('come when NATS is not there', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const [plain, json, broken] = await Promise.all([
      cli(['status', '--nats', `nats://me:word@${address}`]),
      cli(['tail', '--json'], { env: { NATS_URL: address } }),
      cli(['status', '--nats', address, '--config', writeConfig('')]),
    ]);
    expect(plain).toEqual({
      code: 3,
      stdout: '',
      stderr: `Cannot reach NATS at ${address}: connection refused\n`,
    });
    expect(json).toMatchObject({ code: 3, json: { ok: false, code: 'not_connected' } });
    expect(broken).toEqual(absent(/No bus\.tls was taken from .*the file is empty/));
  });

  it('come when NATS refuses the login, or has no gateway', async () => {
    const { address } = await forThisTest(startNats({ config: 'authorization { token: right }' }));
    const status = (NATS_TOKEN) => cli(['status', '--nats', address], { env: { NATS_TOKEN } });
    expect(await Promise.all([status('wrong'), status('right')])).toEqual([
      absent(/Authorization Violation/),
      absent(/^NATS is up, but no gateway answered/),
    ]);
  });

  it('come when no gateway runs the connection', async () => {
    const { run } = await setUp();
    const lines = ['users irc/other #a', 'modes irc/other #a olga', 'send irc/other #a hello'];
    for (const result of await Promise.all(lines.map((line) => run(line)))) {
      expect(result).toEqual(absent(/^No gateway on this bus runs irc\/other\.\n$/));
    }
  });

  it('come when the connection is down, and nothing is left queued', async () => {
    const { run, irc, states } = await setUp();
    await irc.stop();
    await expect.poll(() => states.at(-1)?.action).toBe('disconnect');
    expect(await run('send irc/test #lobby hello')).toEqual(absent(/^test is not connected/));
    expect(await run('status')).toMatchObject({ code: 1, stdout: expect.stringMatching(/ bot +0 +0 +\S/) });
  });
});
