import { describe, expect, it, onTestFinished } from 'vitest';
import slack from '../../connectors/slack/index.ts';
import { PROXY_SERVERS } from '../support/proxy-servers.js';
import { connected, failure, prepare } from './harness.js';
import { ALICE, GENERAL, RANDOM } from './rig.js';

describe.each(Object.entries(PROXY_SERVERS))('through a %s proxy', (_, start) => {
  async function startProxy() {
    const proxy = await start();
    onTestFinished(() => proxy.stop());
    return proxy;
  }

  it('makes every connection: the API, the socket, files and answers to commands', async () => {
    const proxy = await startProxy();
    const { fake, workspace, connector, send, texts } = await connected({ host: { proxy: proxy.url } });
    const file = { name: 'a.txt', contentType: 'application/octet-stream', data: Buffer.from('abc') };
    const [ts] = await send('a file', { files: [file] });
    expect(await connector.getAttachment(GENERAL, ts, 0, new AbortController().signal)).toEqual(file);
    workspace.say(GENERAL, ALICE, 'heard');
    await expect.poll(texts).toEqual(['heard']);
    await fake.command(RANDOM, ALICE, '/bot ping');
    await send('pong', { channel: RANDOM });
    expect(fake.posts(RANDOM)).toHaveLength(1);
    await expect.poll(() => fake.connectionsMade - proxy.tunnels.length).toBe(0);
    await connector.close();
    await expect.poll(proxy.openSockets).toBe(0);
  });

  it('reports the loss of the proxy, and comes back', async () => {
    const proxy = await startProxy();
    const { losses, reconnect, send } = await connected({ host: { proxy: proxy.url } });
    proxy.drop();
    await expect.poll(() => losses).toMatchObject([{ retryable: true }]);
    await reconnect();
    expect(await send('back')).toHaveLength(1);
  });

  it('names a refused login without its password, to the doctor too, and never goes direct', async () => {
    const proxy = (await startProxy()).urlWith('wrong-password');
    const { fake, connector, settings } = await prepare({ host: { proxy } });
    const error = await connector.connect().catch((refusal) => refusal);
    expect(error).toMatchObject({ retryable: true, ...failure('not_connected', 'refused the login') });
    const findings = [];
    const report = (finding) => findings.push(finding);
    await slack.diagnose(settings, { proxy, channels: [], signal: new AbortController().signal, report });
    expect(findings[0]).toMatchObject({
      result: 'fail',
      detail: expect.stringContaining('refused the login'),
    });
    expect(error.message + JSON.stringify(findings)).not.toContain('wrong-password');
    expect(fake.connectionsMade).toBe(0);
  });
});
