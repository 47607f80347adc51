import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { spawnChild } from '../../scripts/servers.js';
import { launchChromium } from './browser.js';

/** Runs `web` from an installed package, and has its console show the connection `irc/test`. */
export async function expectWorkingConsole(command, nats) {
  const web = spawnChild(command, ['web'], {
    env: { PATH: process.env.PATH, NATS_HOST: nats.address, WEB_PORT: '0' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => web.kill() && web.exited);
  const [output] = await Promise.race([once(web.stdout, 'data'), once(web, 'close')]);
  expect(String(output)).toContain('The console is at');
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(/http\S+/.exec(output)[0]);
  expect(await page.getByRole('article', { name: 'irc/test' }).innerText()).toContain('connected');
}
