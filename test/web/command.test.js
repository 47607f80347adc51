import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { freePort, startNats } from '../../scripts/servers.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import {
  folderForThisTest,
  forThisTest,
  ircConnection,
  startGateway,
  startStack,
  watchBus,
} from '../support/stack.js';
import { runWeb, startWeb, TOKEN } from './door.js';

const ROUTES = [
  ['api/connections'],
  ['api/events'],
  ['api/irc/a/messages', {}],
  ['api/irc/a/actions/join', {}],
  ['api/other'],
];

describe('chat-gateway web', () => {
  it('makes a new token for each run, and prints it in a link', async () => {
    const nats = await forThisTest(startNats());
    const [first, second] = await Promise.all([1, 2].map(() => startWeb(nats, { WEB_TOKEN: '' })));
    expect(first.link).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/#token=[\w-]{32}$/);
    expect(first.link.split('#')[1]).not.toBe(second.link.split('#')[1]);
    expect((await first.call('api/connections')).status).toBe(200);
    first.run.child.kill();
    expect(await first.run.done).toMatchObject({ code: 0, stderr: '' });
  });

  it('says why it cannot start', async () => {
    const nats = await forThisTest(startNats());
    // With NATS absent, a setting that slipped through would still bind nothing.
    const absent = { address: `127.0.0.1:${await freePort()}` };
    for (const [bus, env, code, words] of [
      [absent, { WEB_HOST: '0.0.0.0', WEB_TOKEN: '' }, 1, 'not loopback. Set WEB_TOKEN'],
      [absent, { WEB_PORT: 'http' }, 1, 'WEB_PORT must be'],
      [absent, { WEB_TOKEN: 'two words' }, 1, 'no spaces'],
      [absent, {}, 3, 'Cannot reach NATS'],
      [nats, { WEB_PORT: String(nats.port) }, 1, 'the port is in use'],
    ]) {
      expect(await runWeb(bus, env).done).toEqual({
        code,
        stdout: '',
        stderr: expect.stringContaining(words),
      });
    }
  });

  it('wants the token for everything under /api, and never prints one that it was given', async () => {
    const nats = await forThisTest(startNats());
    const [web, { nc, record }] = await Promise.all([startWeb(nats), watchBus(nats)]);
    const published = record('>');
    for (const [path, body] of ROUTES) {
      for (const authorization of ['', 'Bearer', TOKEN, `Bearer ${TOKEN.slice(0, -1)}`, `Bearer ${TOKEN}x`]) {
        expect(await web.call(`${path}?token=${TOKEN}`, body, { headers: { authorization } })).toMatchObject({
          status: 401,
          body: { ok: false, code: 'forbidden' },
        });
      }
    }
    for (const path of ['', 'openapi.json', 'livez']) expect((await fetch(web.url + path)).status).toBe(200);
    await nc.flush();
    expect(published).toEqual([]);
    web.run.child.kill();
    expect(await web.run.done).toEqual({ code: 0, stdout: `The console is at ${web.url}\n`, stderr: '' });
  });

  it('refuses a page of another site, even with the token', async () => {
    const web = await startWeb(await forThisTest(startNats()));
    const statusWith = async (headers) =>
      (await web.request('api/events', { method: 'HEAD', headers })).status;
    expect(await statusWith({ origin: 'http://localhost:1' })).toBe(403);
    expect(await statusWith({ origin: 'null' })).toBe(403);
    expect(await statusWith({ 'sec-fetch-site': 'same-site' })).toBe(403);
    expect(await statusWith({ origin: new URL(web.url).origin })).toBe(200);
    // As behind a proxy that rewrites Host.
    expect(await statusWith({ origin: 'https://localhost', 'sec-fetch-site': 'same-origin' })).toBe(200);
  });

  it('answers a send that still waits when it is stopped', async () => {
    const nats = await forThisTest(startNats());
    const connections = [ircConnection({ port: await freePort() })];
    const [web, { record, http }] = await Promise.all([
      startWeb(nats),
      startStack({ connections }, { nats, ready: false }),
    ]);
    await expect.poll(async () => (await http('/readyz')).text).toContain('retrying');
    const sends = record('chat.message.outgoing.>');
    const answer = web.call('api/irc/test/messages', { channel: '#lobby', text: 'waits' });
    await expect.poll(() => sends).toHaveLength(1);
    web.run.child.kill();
    expect(await answer).toMatchObject({
      status: 502,
      body: { code: 'outcome_unknown', trace: sends[0].trace },
    });
    expect((await web.run.done).code).toBe(0);
  });

  it("keeps to the config's bus.inboxPrefix", async () => {
    const user = '{ user: a, password: b, permissions: { subscribe: { deny: "_INBOX.>" } } }';
    const nats = await forThisTest(startNats({ config: `authorization { users: [${user}] }` }));
    const login = { NATS_USER: 'a', NATS_PASSWORD: 'b' };
    const connections = [ircConnection(await forThisTest(startScriptedIrc()))];
    const { file } = await startGateway({ bus: { inboxPrefix: '_ours' }, connections }, { nats, env: login });
    const web = await startWeb(nats, { ...login, MODULE_CONFIG_PATH: file });
    expect(await web.call('api/irc/test/messages', { channel: '#lobby', text: 'hi' })).toMatchObject({
      status: 200,
    });
  });

  it('is no part of a gateway process', async () => {
    const folder = folderForThisTest();
    const [hooks, register, list] = ['hooks.mjs', 'register.mjs', 'loaded'].map((name) => join(folder, name));
    writeFileSync(
      hooks,
      `import { appendFileSync } from 'node:fs';
      export const load = (url, context, next) => (appendFileSync(${JSON.stringify(list)}, url + '\\n'), next(url, context));`,
    );
    writeFileSync(register, `(await import('node:module')).register('./hooks.mjs', import.meta.url);`);
    const connections = [ircConnection(await forThisTest(startScriptedIrc()))];
    const { stop } = await startStack(
      { connections },
      { ownProcess: true, nodeOptions: ['--import', register] },
    );
    await stop();
    const loaded = readFileSync(list, 'utf8').split('\n');
    expect(loaded).toContainEqual(expect.stringContaining('/node_modules/irc-framework/'));
    // Our files may be bundled under other names, but the packages that they import are not.
    expect(
      loaded.filter((url) => /\/dist\/(web\/|cli\/web)|node_modules\/(@?hono|preact)\//.test(url)),
    ).toEqual([]);
  });
});
