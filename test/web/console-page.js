// One Chromium for a test file, and a fresh profile in it for each test.
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from './browser.js';
import { TOKEN } from './door.js';

let browser;

export function useChromium() {
  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser?.close());
}

/** The test fails if the page throws, breaks its own security policy, or asks another server for anything. */
export async function openPage(url, options) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  context.setDefaultTimeout(20_000);
  const page = await context.newPage();
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on(
    'request',
    (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
  );
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

export async function openConsole(web, options) {
  const page = await openPage(`${web.url}#token=${TOKEN}`, options);
  await page.getByText('live', { exact: true }).waitFor();
  return page;
}

/** Polls the text that a person sees in these elements, with white space folded. */
export function expectText(locator) {
  const read = async () => (await locator.allInnerTexts()).join(' ').replace(/\s+/g, ' ').trim();
  return expect.poll(read, { interval: 100 });
}

export async function openChannel(page, name) {
  await page.getByRole('link', { name }).click();
  await page.getByRole('heading', { name, level: 1 }).waitFor();
}
