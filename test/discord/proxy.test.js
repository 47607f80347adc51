import { describe, expect, onTestFinished, test } from 'vitest';
import { PROXY_SERVERS } from '../support/proxy-servers.js';
import { connected, hear, prepare } from './harness.js';

describe.each(Object.entries(PROXY_SERVERS))('through a proxy of the kind %s', (_kind, start) => {
  async function startProxy() {
    const proxy = await start();
    onTestFinished(() => proxy.stop());
    return proxy;
  }

  test('go the socket, a resume, requests and downloads, and closing leaves nothing open', async () => {
    const proxy = await startProxy();
    const setting = await connected({ proxy: proxy.url });
    const { connector, fake, general, send, losses, reconnect } = setting;
    proxy.drop();
    await expect.poll(() => losses).toHaveLength(1);
    await reconnect();
    const { messageId } = await hear(setting, 'look', { attachments: [fake.upload('a.txt', 'hello')] });
    const { data } = await connector.getAttachment(general.id, messageId, 0, new AbortController().signal);
    await send(general, String(data));
    expect([setting.posted(), fake.gateway.resumes]).toEqual([['hello'], 1]);
    await expect.poll(() => proxy.tunnels.length - fake.connections).toBe(0);
    await connector.close({ reconnecting: false });
    await expect.poll(() => [proxy.openSockets(), fake.gateway.sessions.size]).toEqual([0, 0]);
  });

  test('a wrong password is named, and nothing goes round the proxy', async () => {
    const proxy = await startProxy();
    const { connector, fake } = await prepare({ proxy: proxy.urlWith('wrong') });
    await expect(connector.connect()).rejects.toThrow(/through the proxy.*refused the login/);
    expect(fake.connections).toBe(0);
  });
});
