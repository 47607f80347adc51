import { getEventListeners, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { createServer } from 'node:net';
import { Agent, request } from 'undici';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { ROOT } from '../../scripts/programs.js';
import { freePort, spawnChild } from '../../scripts/servers.js';
import { relayWebSocket } from '../../shared/proxy-relay.js';
import { dialOrigin, dialThroughProxy, proxyConnector } from '../../shared/proxy.js';
import { makeCertificate } from '../support/irc-servers.js';
import { PROXY_SERVERS } from '../support/proxy-servers.js';
import { folderForThisTest, forThisTest } from '../support/stack.js';

async function listen(server) {
  server.on('connection', (socket) => socket.on('error', () => {}));
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

function signalOfThisTest() {
  const ending = new AbortController();
  onTestFinished(() => ending.abort());
  return ending.signal;
}

async function startSecureServer() {
  const { cert, key } = makeCertificate(folderForThisTest(), 'server');
  const options = { cert: readFileSync(cert), key: readFileSync(key) };
  return { cert, port: await listen(createHttpsServer(options, (_, response) => response.end('private'))) };
}

const greeter = () => createServer((socket) => socket.write('hello ', () => socket.pipe(socket)));

describe.each(Object.entries(PROXY_SERVERS))('through a proxy of the kind %s', (scheme, startProxy) => {
  it.each([{}, { login: null }])(
    'a socket leads to a name that only the proxy knows (%j)',
    async (options) => {
      const [proxy, port] = [await forThisTest(startProxy(options)), await listen(greeter())];
      const socket = await dialThroughProxy(proxy.url, { host: 'chat.test', port }, signalOfThisTest());
      let heard = '';
      socket.on('data', (chunk) => (heard += chunk)).write('again');
      await expect.poll(() => heard).toBe('hello again');
      expect(proxy.tunnels).toEqual([`chat.test:${port}`]);
    },
  );

  it('each failure names its cause and the proxy, and never the password', async () => {
    const proxy = await forThisTest(startProxy());
    const closed = await freePort();
    const failure = (url) =>
      dialThroughProxy(url, { host: 'chat.test', port: closed }).catch((error) => error);
    const cases = [
      [proxy.urlWith('wrong-password'), /refused the login/],
      [`${scheme}://${proxy.address}`, /wants a login/],
      [proxy.url, /502 Bad Gateway|ConnectionRefused/],
      [proxy.url.replace(proxy.address, `127.0.0.1:${closed}`), /ECONNREFUSED/],
    ];
    for (const [url, cause] of cases) {
      const error = await failure(url);
      expect(error).toMatchObject({ code: 'not_connected', retryable: true });
      expect(error.message).toMatch(/^Cannot reach chat\.test:\d+ through the proxy at 127\.0\.0\.1:\d+: /);
      expect(error.message).toMatch(cause);
      expect(error.message).not.toMatch(/wrong-password|of-the-proxy/);
    }
  });

  it('a signal ends a handshake that gets no answer, and keeps no listener', async () => {
    const ending = new AbortController();
    const port = await listen(createServer((socket) => socket.once('data', () => ending.abort())));
    const dialing = dialThroughProxy(
      `${scheme}://127.0.0.1:${port}`,
      { host: 'a.test', port },
      ending.signal,
    );
    await expect(dialing).rejects.toThrow(/we called it off/);
    await expect.poll(() => getEventListeners(ending.signal, 'abort')).toEqual([]);
  });

  it('undici makes its requests', async () => {
    const proxy = await forThisTest(startProxy());
    const port = await listen(createHttpServer(({ headers }, response) => response.end(headers.host)));
    const dispatcher = new Agent({ connect: proxyConnector(proxy.url, signalOfThisTest()) });
    const { body } = await request(`http://api.test:${port}/`, { dispatcher });
    expect(await body.text()).toBe(`api.test:${port}`);
  });

  it('TLS is checked against the destination', async () => {
    const [proxy, { cert, port }] = [await forThisTest(startProxy()), await startSecureServer()];
    const origin = new URL(`https://127.0.0.1:${port}`);
    await expect(dialOrigin(proxy.url, origin)).rejects.toThrow(/TLS with 127.0.0.1 failed: self-signed/);

    // Node reads the certificates that it trusts as it starts.
    const script = `import { Agent, request } from 'undici';
      import { proxyConnector } from './dist/shared/proxy.js';
      const dispatcher = new Agent({ connect: proxyConnector(process.argv[1]) });
      for (const host of ['127.0.0.1', 'other.test'])
        console.log(await request('https://' + host + ':${port}', { dispatcher }).then((r) => r.body.text(), String));
      await dispatcher.destroy();`;
    const env = { NODE_EXTRA_CA_CERTS: cert };
    const args = ['--input-type=module', '-e', script, proxy.url];
    const child = spawnChild(process.execPath, args, { cwd: ROOT, env });
    expect((await child.stdout.toArray()).join('')).toMatch(/^private\n.*does not match certificate/);
  });

  it('a WebSocket is relayed once, to the holder of the URL, until the signal', async () => {
    const proxy = await forThisTest(startProxy());
    const server = createHttpServer();
    new WebSocketServer({ server }).on('connection', (socket, { url, headers }) =>
      socket.on('message', (text) => socket.send(`${headers.host}${url} ${text}`)),
    );
    const [port, ending] = [await listen(server), new AbortController()];
    const url = await relayWebSocket(proxy.url, `ws://gateway.test:${port}/door`, ending.signal);
    await expect(once(new WebSocket(new URL('/door', url)), 'open')).rejects.toThrow(/hang up/);

    const client = new WebSocket(`${url}?v=10`);
    await once(client, 'open');
    client.send('hi');
    expect(String((await once(client, 'message'))[0])).toBe(`gateway.test:${port}/door?v=10 hi`);
    await expect(once(new WebSocket(url), 'open')).rejects.toThrow(/ECONNREFUSED/);
    ending.abort();
    await once(client, 'close');
    await expect.poll(proxy.openSockets).toBe(0);
  });
});

it('keeps what a server said in the same packet as the answer of the proxy', async () => {
  const hasty = createServer((socket) =>
    socket.once('data', () => socket.write('HTTP/1.1 200 OK\r\n\r\nhello')),
  );
  const port = await listen(hasty);
  const socket = await dialThroughProxy(
    `http://127.0.0.1:${port}`,
    { host: 'a.test', port },
    signalOfThisTest(),
  );
  expect(String((await once(socket, 'data'))[0])).toBe('hello');
});
