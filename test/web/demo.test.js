import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ROOT } from '../../scripts/programs.js';
import { spawnChild } from '../../scripts/servers.js';
import { folderForThisTest } from '../support/stack.js';
import { expectText, openChannel, openPage, useChromium } from './console-page.js';

useChromium();

const AS_A_TERMINAL = 'data:text/javascript,process.stdin.isTTY = process.stdout.isTTY = true';

describe('the demo, in a terminal', () => {
  it('prints a link to a console that shows its chat, and ends the console with the rest', async () => {
    const demo = spawnChild(process.execPath, ['--import', AS_A_TERMINAL, join(ROOT, 'scripts/start.js')], {
      cwd: folderForThisTest(),
      env: { PATH: process.env.PATH },
    });
    onTestFinished(() => demo.kill() && demo.exited);
    let output = '';
    for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (chunk) => (output += chunk));
    await expect.poll(() => output, { timeout: 40_000 }).toContain('Your turn');
    const [, link] = /The console is at (\S+)/.exec(output);

    const page = await openPage(link);
    await openChannel(page, '#demo');
    demo.stdin.write('!ping\n');
    await expectText(page.getByRole('log')).toMatch(/you !ping .* bot pong/);
    await page.getByRole('textbox').fill('hello from the console');
    await page.keyboard.press('Enter');
    await expect.poll(() => output).toContain('<bot> hello from the console');

    demo.stdin.write('/quit\n');
    expect(await demo.exited).toBe(0);
    await expect(fetch(link)).rejects.toThrow('fetch failed');
  });
});
