import { describe, expect, it } from 'vitest';
import { createDiscordRig } from '../discord/rig.js';
import { createSlackRig } from '../slack/rig.js';
import { forThisTest, personIn } from '../support/stack.js';
import { expectText, openChannel, openConsole, useChromium } from './console-page.js';
import { startLobby } from './door.js';

useChromium();

const MARKUP = '<img src=x onerror=alert(1)><b>bold</b> &amp; [a](javascript:alert(1))';

describe('a channel in the console', () => {
  it('shows live chat as text, follows its members, and sends with a receipt', async () => {
    const { web, irc, alice, send } = await startLobby();
    const page = await openConsole(web);
    await openChannel(page, '#lobby');
    const [log, receipt] = [page.getByRole('log'), page.getByLabel('Receipt')];
    const [admins, members] = ['Admins', 'Members'].map((name) =>
      page.getByRole('region', { name }).getByRole('listitem'),
    );
    await expectText(admins).toBe('alice +o');
    await expectText(members).toBe('bot');

    await personIn(irc, 'bob', '#lobby');
    await alice.command('MODE #lobby +o-o bob alice');
    await expectText(admins).toBe('bob +o');
    await expectText(members).toBe('alice bot');
    await expectText(log).toMatch(/bob joined .* alice set \+o bob, -o alice/);

    await alice.say('#lobby', MARKUP);
    await expectText(log).toContain(`alice ${MARKUP}`);
    await send('#lobby', MARKUP);
    await expectText(log).toContain(`bot ${MARKUP}`);
    expect(await log.locator('img, b, a').count()).toBe(0);

    const box = page.getByRole('textbox', { name: 'Message #lobby' });
    await box.fill('/quit now');
    await box.press('Enter');
    await expectText(receipt).toMatch(/^Delivered at /);
    await expect.poll(() => alice.heard.at(-1)).toMatchObject({ nick: 'bot', text: '/quit now' });
    expect(await box.inputValue()).toBe('');

    const tooLong = 'line\n'.repeat(300);
    await box.fill(tooLong);
    await page.getByRole('button', { name: 'Send' }).click();
    await expectText(receipt).toMatch(/^Not delivered \(too_large\)/);
    expect(await box.inputValue()).toBe(tooLong);
  });

  it('works on Discord and Slack, and keeps channels and private chats apart', async () => {
    const rigs = await Promise.all([createDiscordRig(), createSlackRig()].map(forThisTest));
    const { web } = await startLobby({ others: rigs.map((rig) => ({ name: 'test', ...rig.connection })) });
    const page = await openConsole(web);
    for (const rig of rigs) {
      const links = page.getByRole('navigation').locator('section', { hasText: `${rig.platform}/test` });
      rig.say(`hello from ${rig.platform}`);
      rig.sayInPrivate('a secret');
      await links.getByRole('link', { name: '@alice' }).click();
      await expectText(page.getByRole('log')).toMatch(/^[\d:]+ alice a secret$/);
      await links.getByRole('link', { name: '#general unread: 1' }).click();
      await expectText(page.getByRole('log')).toMatch(
        new RegExp(`^[\\d:]+ alice hello from ${rig.platform}$`),
      );
      await expectText(page.getByRole('region', { name: 'Admins' })).toContain(rig.admin);

      await page.getByRole('textbox').fill('hello back');
      await page.keyboard.press('Enter');
      await expectText(page.getByLabel('Receipt')).toMatch(/^Delivered at .* as \d+/);
      expect(rig.sightings()).toMatchObject([{ where: 'channel', text: 'hello back' }]);
    }
  });

  it('begins with the history, and shows no message twice', async () => {
    const rig = await forThisTest(createSlackRig());
    const { web, heard } = await startLobby({ others: [{ name: 'work', ...rig.connection }] });
    rig.say('before');
    await heard('before');
    const page = await openConsole(web);
    rig.say('meanwhile');
    await heard('meanwhile');
    await openChannel(page, '#general');
    rig.say('after');
    await expectText(page.getByRole('log').locator('.text')).toBe('before meanwhile after');
  });

  it('keeps the newest 500 lines of a flood in view, and finds one of 5,000 members', async () => {
    const rig = await forThisTest(createDiscordRig());
    const { world } = rig.fake;
    const [guild] = world.guilds.values();
    for (let n = 0; n < 5000; n++) world.addMember(guild, world.addUser(`person${n}`));
    const { web } = await startLobby({ others: [{ name: 'big', ...rig.connection }] });
    const page = await openConsole(web);
    await openChannel(page, '#general');
    await page.getByRole('searchbox', { name: 'Find a member' }).fill('Person4999');
    await expectText(page.getByRole('complementary').getByRole('listitem')).toBe('person4999');

    for (let n = 1; n <= 700; n++) rig.say(`line ${n}`);
    await page.getByText('line 700').waitFor();
    expect(await page.getByRole('log').locator('.text').allTextContents()).toEqual(
      Array.from({ length: 500 }, (_, index) => `line ${index + 201}`),
    );
    const { y, height } = await page.getByRole('log').boundingBox();
    expect((await page.getByText('line 700').boundingBox()).y).toBeLessThan(y + height);

    await page.getByRole('log').press('Home');
    await page.getByRole('button', { name: 'Go to the newest' }).waitFor();
  });

  it("works by keyboard alone, at a phone's width", async () => {
    const { web, alice } = await startLobby();
    const page = await openConsole(web, { viewport: { width: 360, height: 640 } });
    const tabTo = async (locator) => {
      await locator.waitFor();
      for (let presses = 0; (await locator.and(page.locator(':focus')).count()) === 0; presses++) {
        expect(presses).toBeLessThan(12);
        await page.keyboard.press('Tab');
      }
    };
    const choose = (role, name) =>
      tabTo(page.getByRole(role, { name })).then(() => page.keyboard.press('Enter'));
    const overflowing = () =>
      page
        .locator('body *')
        .evaluateAll((all) =>
          all.filter((each) => each.getBoundingClientRect().right > 360).map((each) => each.outerHTML),
        );

    await page.getByRole('article').waitFor();
    expect(await overflowing()).toEqual([]);
    await choose('button', 'Menu');
    await choose('link', '#lobby');
    await alice.say('#lobby', 'w'.repeat(300));
    await expectText(page.getByRole('log')).toContain('www');
    expect(await overflowing()).toEqual([]);
    await choose('button', 'Members');
    await expectText(page.getByRole('region', { name: 'Admins' })).toContain('alice');
    await tabTo(page.getByRole('textbox'));
    await page.keyboard.type('typed\n');
    await expect.poll(() => alice.heard).toMatchObject([{ text: 'typed' }]);
  });
});
