import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { makeCertificate } from '../support/irc-servers.js';
import { startNatsCluster } from '../support/nats-cluster.js';
import { startProxy } from '../support/proxy.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { folderForThisTest, forThisTest, ircConnection, startGateway, watchBus } from '../support/stack.js';
import { makeOperator } from './logins.js';

/** `sockets` has all that it accepted. */
async function listen(server, port = 0) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { sockets, address: `127.0.0.1:${server.address().port}` };
}

const oneConnection = async () => [ircConnection(await forThisTest(startScriptedIrc()))];

it('a renewed credentials file is read at the next connect, and a half-written one does no harm', async () => {
  const operator = makeOperator();
  const nats = await forThisTest(startNats({ config: operator.config }));
  const link = await forThisTest(startProxy(nats.port));
  const file = nats.write('user.creds', operator.credentials(4));
  const gateway = await startGateway(
    { connections: await oneConnection() },
    { nats: link, env: { NATS_CREDS: file } },
  );
  nats.write('user.creds', '-----BEGIN');
  await gateway.logged(/Lost the connection to NATS/);
  await gateway.logged(/AUTHORIZATION_VIOLATION/);
  nats.write('user.creds', operator.credentials());
  await gateway.ready();
});

it('a port that accepts and stays silent is left with no socket of an earlier try', async () => {
  const connections = [ircConnection({ port: 1 })];
  const silent = (port) =>
    listen(
      createServer((socket) => socket.resume()),
      port,
    );
  const [plain, tlsFirst] = [await silent(), await silent()];
  const { logged } = await startGateway({ connections }, { nats: plain, ready: false });
  await startGateway(
    { bus: { tls: { handshakeFirst: true } }, connections },
    { nats: tlsFirst, ready: false },
  );

  const nats = await forThisTest(startNats());
  await (
    await startGateway({ connections }, { nats, ready: false })
  ).started;
  await nats.kill();
  const afterLoss = await silent(nats.port);
  for (const { sockets } of [plain, tlsFirst, afterLoss]) {
    await expect.poll(() => sockets.length).toBeGreaterThan(1);
    await expect.poll(() => sockets[0].destroyed).toBe(true);
  }
  await logged(/If the server starts with TLS, set bus.tls.handshakeFirst/);
});

it('listed servers that are down at the start are still tried later', async () => {
  const nats = await forThisTest(startNats());
  const links = await Promise.all([0, 1, 2, 3].map(() => forThisTest(startProxy(nats.port))));
  const use = (link) => links.forEach((each) => (each === link ? each.mend() : each.cut()));
  use(links[0]);
  const address = links.map((link) => link.address).join();
  const { logged } = await startGateway({ connections: await oneConnection() }, { nats: { address } });
  for (const link of links.slice(1)) {
    use(link);
    await logged(new RegExp(`Connected to NATS at ${link.address}`));
  }
});

it('a gateway is ready only once a distant NATS has its subscriptions', async () => {
  const nats = await forThisTest(startNats());
  const [link, { send }] = await Promise.all([
    forThisTest(startProxy(nats.port, { delayMs: 400 })),
    watchBus(nats),
  ]);
  await startGateway({ connections: await oneConnection() }, { nats: link, ownProcess: true });
  expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
});

describe('bus.tls.handshakeFirst', () => {
  it('reaches a server that starts with TLS, and keeps the link', async () => {
    const { cert, key } = makeCertificate(folderForThisTest(), 'nats');
    const config = `tls { cert_file: "${cert}", key_file: "${key}" }\nallow_non_tls: true`;
    const nats = await forThisTest(startNats({ config }));
    // This nats-server always greets first, so TLS ends in front of it.
    const front = createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) }, (socket) =>
      socket
        .on('error', () => {})
        .pipe(connect(nats.port, '127.0.0.1').on('error', () => {}))
        .pipe(socket),
    );
    const tls = await listen(front);
    const bus = { tls: { ca: cert, handshakeFirst: true } };
    await startGateway({ bus, connections: await oneConnection() }, { nats: tls });
    const { send, control } = await watchBus(nats, { tls: null });
    expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
    // A try that has failed is closed after about 5 s.
    const since = performance.now();
    await expect.poll(() => performance.now() - since).toBeGreaterThan(5500);
    await control('list-channels');
    expect(tls.sockets).toHaveLength(1);
  });

  it('is named when the server greets first', async () => {
    const config = { bus: { tls: { handshakeFirst: true } }, connections: [ircConnection({ port: 1 })] };
    const { logged } = await startGateway(config, { nats: await forThisTest(startNats()), ready: false });
    await logged(/turn bus.tls.handshakeFirst off/);
  });
});

describe('when its server announces lame duck mode', () => {
  it('the gateway moves first, holds no chat back, and misses no send', async () => {
    const nodes = await Promise.all((await startNatsCluster({ jetStream: false, size: 2 })).map(forThisTest));
    const links = await Promise.all(nodes.map(({ port }) => forThisTest(startProxy(port))));
    const irc = await forThisTest(startScriptedIrc());
    links[1].refuse();
    const address = links.map((link) => link.address).join();
    const gateway = await startGateway({ connections: [ircConnection(irc)] }, { nats: { address } });
    links[1].mend();
    const { nc, send, heard, messages, control } = await watchBus(nodes[1]);
    await expect.poll(() => control('list-channels')).toHaveProperty('channels');

    const texts = [];
    const timer = setInterval(() => {
      const text = String(texts.push(String(texts.length + 1)));
      nc.publish('chat.message.outgoing.irc.test.#lobby', JSON.stringify({ channel: '#lobby', text }));
      irc.send(`:alice!a@a.test PRIVMSG #lobby :${text}`);
    }, 2);
    onTestFinished(() => clearInterval(timer));
    nodes[0].child.kill('SIGUSR2');
    await gateway.logged(new RegExp(`Connected to NATS at ${links[1].address}`));
    expect(await gateway.metric('held_messages')).toBe(0);
    const sentByThen = texts.length;
    await expect.poll(() => texts.length).toBeGreaterThan(sentByThen + 200);
    clearInterval(timer);

    await send('#lobby', 'end');
    await heard(texts.at(-1));
    expect(irc.said()).toEqual([...texts, 'end']);
    expect(messages.map(({ text }) => text).sort()).toEqual(texts.sort());
    expect(
      gateway.logs
        .filter(({ level }) => level !== 'info')
        .map(({ message }) => message)
        .join(),
    ).not.toMatch(/NATS/);
  });

  it('and there is no other, the gateway stays', async () => {
    const nats = await forThisTest(startNats());
    const { send } = await watchBus(nats);
    const { logged } = await startGateway({ connections: await oneConnection() }, { nats });
    nats.child.kill('SIGUSR2');
    await logged(/Cannot move to another NATS server/);
    expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
  });
});
