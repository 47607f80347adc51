import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../scripts/programs.js';
import { startNats } from '../../scripts/servers.js';
import { startNode } from '../cli/run.js';
import { codeBlocks, projectWith } from '../client/project.js';
import { forThisTest, startStack } from '../support/stack.js';

const PAGE = 'writing-a-connector.md';
const [connector, suite, ...others] = codeBlocks(PAGE, 'js');
const [config] = codeBlocks(PAGE, 'yaml');

describe(`the examples in ${PAGE}`, () => {
  it('are all run here', () => {
    expect([others, codeBlocks(PAGE, 'yaml')]).toEqual([[], [config]]);
  });

  it('make a connector that echoes', async () => {
    const folder = projectWith({ 'echo.js': connector });
    const { chat, heard } = await startStack(config, { folder, ownProcess: true });
    const place = { platform: 'echo', instance: 'cave', channel: 'deep' };
    await chat.send(place, 'hello');
    expect(await heard('hello hello')).toMatchObject({ ...place, nick: 'echo' });
    await expect(chat.listUsers(place)).rejects.toMatchObject({ code: 'unsupported' });
  });

  it("run the conformance suite under Node's own test runner", async () => {
    const { address } = await forThisTest(startNats());
    const cwd = projectWith({ 'conformance.test.js': suite });
    cpSync(join(ROOT, 'examples/connector'), cwd, { recursive: true });
    const run = startNode(['--test-reporter=tap', 'conformance.test.js'], {
      cwd,
      env: { NATS_URL: address },
    });
    const { code, stdout } = await run.done;
    expect(stdout).toMatch(/# pass \d\d\n# fail 0\n/);
    expect(code).toBe(0);
  });
});
