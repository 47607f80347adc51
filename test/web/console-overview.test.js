import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort, startNats } from '../../scripts/servers.js';
import { startProxy } from '../support/proxy.js';
import { forThisTest, ircConnection, startGateway, watchBus } from '../support/stack.js';
import { expectText, openChannel, openConsole, openPage, useChromium } from './console-page.js';
import { startLobby, startWeb, TOKEN } from './door.js';

useChromium();

describe('the console', () => {
  it('shows the connections of every gateway, their trouble, their traffic and failed deliveries', async () => {
    const { web, nats, irc, alice, send, nc } = await startLobby();
    await alice.command('JOIN #closed');
    await alice.command('MODE #closed +i');
    const down = ircConnection(
      { port: await freePort() },
      { name: 'down', irc: { autoReconnectWait: 60_000 } },
    );
    const shutOut = ircConnection(irc, { name: 'shut-out', ident: { nick: 'other' }, channels: ['#closed'] });
    const second = await startGateway({ connections: [down, shutOut] }, { nats, ready: false });
    const page = await openConsole(web);
    const card = (name) => page.getByRole('article', { name });
    await expectText(card('irc/down')).toMatch(/retrying .* Last error .*(refused|ECONNREFUSED)/);
    await expectText(card('irc/shut-out')).toMatch(/ connected .* Missing channels #closed/);
    await expectText(card('irc/test')).toMatch(/ connected bot on .* Channels 1 Queue 0 .* 0 in 0 out/);

    const bars = () =>
      card('irc/test')
        .locator('path.incoming')
        .evaluate((path) => path.getAttribute('d'));
    const flat = await bars();
    for (const text of ['one', 'two']) await alice.say('#lobby', text);
    await send('#nowhere', 'lost words', { trace: 'mine' });
    nc.publish(
      'chat.message.outgoing.irc.down.x',
      JSON.stringify({ channel: '#lobby', text: 'waits', instance: 'down' }),
    );
    await expectText(card('irc/test')).toContain('2 in 1 out');
    expect(await bars()).not.toBe(flat);
    await expectText(card('irc/down')).toContain('Queue 1');
    await expectText(page.getByRole('region', { name: 'Failed deliveries and gaps' })).toMatch(
      /failure irc\/test #nowhere Not delivered \(not_found\).* lost words$/,
    );

    void second.stop();
    await expectText(card('irc/shut-out')).toMatch(/gone|stopped/);
  });

  it('shows a gap, in the overview and in the channel', async () => {
    const { web, irc } = await startLobby({ connection: { catchUp: true } });
    const [page, stream] = await Promise.all([openConsole(web), web.follow()]);
    await openChannel(page, '#lobby');
    await irc.kill();
    await irc.start();
    const words = /Chat from [\w :]+ to [\w :]+ may be missing: the network keeps no history/;
    await expectText(page.getByRole('log')).toMatch(words);
    await page.getByRole('link', { name: 'Overview problems: 1' }).click();
    await expectText(page.getByRole('region', { name: 'Failed deliveries and gaps' })).toMatch(words);
    expect(stream.named('gap')).toMatchObject([{ instance: 'test', reason: 'no_history' }]);
  });

  it('says so when it loses NATS or the server, and recovers by itself', async () => {
    const { nats, alice, web: direct } = await startLobby();
    direct.run.child.kill();
    const link = await forThisTest(startProxy(nats.port));
    const web = await startWeb(link, { WEB_PORT: String(await freePort()) });
    const page = await openConsole(web);
    await openChannel(page, '#lobby');
    const [banner, log] = [page.getByRole('alert'), page.getByRole('log')];

    link.cut();
    await expectText(banner).toContain('has lost NATS');
    link.mend();
    await expectText(banner).toBe('');
    await expectText(log).toContain('This page was cut off');

    web.run.child.kill('SIGKILL');
    await expectText(banner).toContain('The web server does not answer');
    await startWeb(nats, { WEB_PORT: String(web.port) });
    await expectText(banner).toBe('');
    await alice.say('#lobby', 'still here');
    await expectText(log).toContain('alice still here');
  });

  it('asks for the token, keeps it out of the address bar, and follows light and dark', async () => {
    const web = await startWeb(await forThisTest(startNats()));
    const page = await openPage(web.url);
    await page.getByLabel('Token').fill('wrong');
    await page.keyboard.press('Enter');
    await expectText(page.getByRole('alert')).toBe('The server refused that token.');
    await page.getByLabel('Token').fill(TOKEN);
    await page.keyboard.press('Enter');
    await expectText(page.getByRole('main')).toContain('no gateway');
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByLabel('Token').waitFor();
    await page.goto(`${web.url}#token=${TOKEN}`);
    await expectText(page.getByRole('main')).toContain('no gateway');
    expect(page.url()).toBe(web.url);
    await page.reload();
    await expectText(page.getByRole('main')).toContain('no gateway');

    const brightness = async (colorScheme) => {
      await page.emulateMedia({ colorScheme });
      const colours = await page.locator('html').evaluate((root) => {
        const { color, backgroundColor } = root.ownerDocument.defaultView.getComputedStyle(root);
        return [color, backgroundColor];
      });
      return colours.map((colour) => (Number(/\d+/.exec(colour)) > 128 ? 'light' : 'dark')).join(' on ');
    };
    expect(await brightness('light')).toBe('dark on light');
    expect(await brightness('dark')).toBe('light on dark');
  });

  it('cannot be used or framed by another site in the same browser', async () => {
    const nats = await forThisTest(startNats());
    const [web, { nc, record }] = await Promise.all([startWeb(nats), watchBus(nats)]);
    const sends = record('chat.*.outgoing.>');
    const site = createServer((_, response) =>
      response.setHeader('content-type', 'text/html').end(`<iframe src="${web.url}"></iframe>`),
    );
    await once(site.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void site.close());
    const other = await (await openConsole(web)).context().newPage();
    await other.goto(`http://127.0.0.1:${site.address().port}/`);
    expect(await other.frames()[1].title()).not.toBe('chat-gateway');

    const outcomes = await other.evaluate(
      ([url, token]) => {
        const post = (options) =>
          fetch(url, { method: 'POST', body: '{"channel":"#a","text":"hi"}', ...options }).then(
            ({ type }) => type,
            () => 'blocked',
          );
        return Promise.all([
          post({ headers: { authorization: `Bearer ${token}` } }),
          post({ mode: 'no-cors' }),
        ]);
      },
      [`${web.url}api/irc/test/messages`, TOKEN],
    );
    expect(outcomes).toEqual(['blocked', 'blocked']);
    await nc.flush();
    expect(sends).toEqual([]);
  });
});
