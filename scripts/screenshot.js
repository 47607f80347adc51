// Makes docs/console.png: the real console, gateway and ngircd, beside the tests' fakes of Discord and Slack.
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchChromium } from '../test/web/browser.js';
import { ROOT } from './programs.js';
import { startScene } from './screenshot-scene.js';
import { spawnChild } from './servers.js';

const FILE = join(ROOT, 'docs/console.png');
const [WIDTH, OVERVIEW_HEIGHT, CHANNEL_HEIGHT] = [1360, 565, 500];

const scene = await startScene();
const run = (args, stdout) =>
  spawnChild(process.execPath, [join(ROOT, 'dist/cli/main.js'), ...args], {
    env: scene.environment,
    stdio: ['ignore', stdout, 'inherit'],
  });
run([], 'inherit');
const [line] = await once(createInterface({ input: run(['web'], 'pipe').stdout }), 'line');

const browser = await launchChromium();
const open = async (height, colorScheme) => {
  const page = await browser.newPage({ viewport: { width: WIDTH, height }, colorScheme, locale: 'en-GB' });
  await page.goto(line.split(' ').at(-1));
  await page.getByText('3 of 3 connected').waitFor();
  return page;
};
const overview = await open(OVERVIEW_HEIGHT, 'light');
const channel = await open(CHANNEL_HEIGHT, 'dark');
await channel.getByRole('link', { name: '#eevee' }).click();

console.log('Chatting for two minutes, to fill the charts.');
await scene.play(120_000);
await channel.getByRole('textbox').fill('The bot restarts at 18:00 UTC. It will catch up on what it misses.');
await channel.keyboard.press('Enter');
await channel.getByText('Delivered at').waitFor();
await sleep(500);

const sheet = await browser.newPage({ viewport: { width: WIDTH, height: OVERVIEW_HEIGHT + CHANNEL_HEIGHT } });
const images = await Promise.all([overview, channel].map((page) => page.screenshot()));
const tags = images.map((image) => `<img src="data:image/png;base64,${image.toString('base64')}">`);
await sheet.setContent(`<body style="margin: 0; display: grid">${tags.join('')}</body>`);
await sheet.screenshot({ path: FILE });
await browser.close();
console.log(`Wrote ${FILE}.`);
// Exiting is what ends the servers.
process.exit(0);
