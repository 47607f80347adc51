import { describe, expect, it } from 'vitest';
import { startNats } from '../../../scripts/servers.js';
import { startScriptedIrc } from '../../support/scripted-irc.js';
import { BIN, forThisTest, ircConnection } from '../../support/stack.js';
import { cli, startNode } from '../run.js';
import { doctor, withPlugin, writeProject } from './run.js';

async function withToy(members, { head, ...options } = {}) {
  const [config, files] = withPlugin(members, head);
  return doctor(config, { nats: await forThisTest(startNats()), files, ...options });
}

describe('the doctor', () => {
  it('prints a line for each finding, and the fix for a failure', async () => {
    const JOIN = (client, [channel]) => client.numeric('474', `${channel} :You are banned \x1b[2J`);
    const WHOIS = (client, [nick]) => client.numeric('318', `${nick} :End of WHOIS`);
    const [nats, irc] = await Promise.all(
      [startNats(), startScriptedIrc({ handlers: { JOIN, WHOIS } })].map(forThisTest),
    );
    const file = writeProject({ connections: [ircConnection(irc)] });
    const { code, stdout, stderr } = await cli(['doctor', '--config', file, '--nats', nats.address]);
    expect(stdout).toMatch(/^ok {4}config {2}file: .* runs irc\/test\.\nok {4}nats {2}login: /);
    expect(stdout).toMatch(/\nFAIL {2}irc\/test {2}channel #lobby: .*banned.*\n {6}fix: Ask an operator/);
    expect(stdout).toMatch(/\n\n\d+ ok, 0 warned, 1 failed, \d+ skipped\.\n$/);
    expect(stdout).not.toContain('\x1b');
    expect([code, stderr]).toEqual([1, '']);
  });

  it('reports each fault of the config, and tries nothing else', async () => {
    const { code, ok, findings } = await doctor({
      connections: [{ name: 'a', irc: { host: '127.0.0.1', prot: 1, ssl: 'maybe' } }],
    });
    expect(findings).toMatchObject([
      { target: 'config', result: 'fail', detail: expect.stringContaining('prot') },
      { target: 'config', result: 'fail', fix: expect.stringContaining('Nothing else') },
    ]);
    expect([code, ok]).toEqual([1, false]);
  });

  it('exits 0 on a warning, and tries the connections without NATS', async () => {
    const [config, files] = withPlugin(
      "async diagnose(_, { report }) { report({ check: 'login', result: 'ok', detail: 'In.' }); }",
    );
    config.connections[0].commands = {};
    const nats = await forThisTest(startNats());
    const [warned, alone] = await Promise.all([doctor(config, { nats, files }), doctor(config, { files })]);
    expect(warned).toMatchObject({
      code: 0,
      ok: true,
      problems: [{ detail: expect.stringContaining('commonPrefixRegex') }],
    });
    expect(alone).toMatchObject({ code: 1, results: { 'nats address': 'fail', 'toy/one login': 'ok' } });
  });

  it('prints no secret, whoever says it', async () => {
    const { output, results, problems } = await withToy(
      `async diagnose({ key }, { report }) {
        console.log(key);
        console.error(key);
        report({ check: key, result: 'warn', detail: btoa(key) + process.env.NATS_TOKEN, fix: key });
        setImmediate(() => { throw new Error(key); });
        await new Promise((resolve) => setTimeout(resolve, 10));
        throw new Error('Refused: ' + key);
      }`,
      { env: { NATS_TOKEN: 'MARKER-token' } },
    );
    expect(output).not.toMatch(/MARKER|TUFSS0VS/);
    expect(results).toMatchObject({ 'config uncaught error': 'warn', 'toy/one checks': 'fail' });
    expect(problems.at(-1).detail).toBe('Refused: ********');
  });

  it.each([['--post irc/test'], ['#lobby'], ['--post irc #lobby']])(
    'exits 2 for the wrong usage %s',
    async (line) => {
      expect(await cli(['doctor', ...line.split(' ')])).toMatchObject({ code: 2, stdout: '' });
    },
  );

  it('fails when a plugin ends the process', async () => {
    const { code, problems } = await withToy('diagnose() { process.exit(0); }');
    expect(problems).toContainEqual(
      expect.objectContaining({ target: 'toy/one', detail: expect.stringContaining('ended early') }),
    );
    expect(code).toBe(1);
  });

  it('ends within 30 s, with what it has found, whatever hangs', async () => {
    const found = "report({ check: 'login', result: 'ok', detail: 'In.' });";
    const never = 'await new Promise(() => setInterval(() => {}, 1000));';
    const block =
      'await new Promise(setImmediate); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);';
    const began = performance.now();
    const [waiting, blocked, loading] = await Promise.all([
      withToy(`async diagnose(_, { report }) { ${found} ${never} }`),
      withToy(`async diagnose(_, { report }) { ${found} ${block} }`),
      withToy('', { head: never }),
    ]);
    expect(performance.now() - began).toBeLessThan(30_000);
    expect(waiting).toMatchObject({
      code: 1,
      results: { 'nats login': 'ok', 'toy/one login': 'ok', 'toy/one time': 'fail' },
    });
    expect(blocked).toMatchObject({ code: 1, results: { 'toy/one login': 'ok', 'toy/one checks': 'fail' } });
    expect(loading).toMatchObject({ code: 1, results: { 'config time': 'fail' } });
  });

  it('deletes what it has posted when it is interrupted', async () => {
    const [config, files] = withPlugin(`async diagnose() {},
      create: () => ({
        botNick: 'bot', async connect() {}, async close() {}, send: async () => 'id1',
        typing: () => new Promise(() => {}), async deleteMessage() {},
      })`);
    const nats = await forThisTest(startNats());
    const args = [
      'doctor',
      '--config',
      writeProject(config, files),
      '--nats',
      nats.address,
      '--post',
      'toy/one',
      'a',
    ];
    const run = startNode([BIN, ...args]);
    await expect.poll(() => run.stdout).toContain('send: Posted as id1');
    run.child.kill('SIGINT');
    expect(await run.done).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/typing: No answer.*delete-message: Deleted/s),
    });
  });
});
