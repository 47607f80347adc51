// Proxies as RFC 9110 (CONNECT) and RFCs 1928 and 1929 (SOCKS5) describe them. They lead to loopback only.
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';

/** It has characters that a URL must escape. */
const LOGIN = { user: 'office', password: 'p@ss:w/rd-of-the-proxy' };

/** Only the proxy knows the names under `.test`, so whoever reaches one has gone through it. */
const leadsToLoopback = (host) => host === '127.0.0.1' || host === 'localhost' || host.endsWith('.test');

async function start(scheme, server, login, serve) {
  const sockets = new Set();
  const tunnels = [];
  const keep = (socket) => {
    sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  };
  const tunnel = async (client, host, port, { granted, refused }) => {
    if (!leadsToLoopback(host)) return client.end(refused);
    const upstream = keep(connect({ host: '127.0.0.1', port, noDelay: true }));
    if (!(await once(upstream, 'connect').catch(() => false))) return client.end(refused);
    tunnels.push(`${host}:${port}`);
    client.write(granted);
    pipeline(client, upstream, client, () => [client, upstream].forEach((socket) => socket.destroy()));
  };
  serve(server.on('connection', keep), tunnel);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = `127.0.0.1:${server.address().port}`;
  const urlWith = (password) => `${scheme}://${login.user}:${encodeURIComponent(password)}@${address}`;
  const drop = () => sockets.forEach((socket) => socket.destroy());
  return {
    url: login ? urlWith(login.password) : `${scheme}://${address}`,
    urlWith,
    address,
    password: login?.password,
    /** The `host:port` of each tunnel that it has made. */
    tunnels,
    openSockets: () => sockets.size,
    drop,
    stop() {
      drop();
      server.close();
    },
  };
}

function startHttpProxy({ login = LOGIN } = {}) {
  const wanted = login && `Basic ${Buffer.from(`${login.user}:${login.password}`).toString('base64')}`;
  const onlyTunnels = createHttpServer((_, response) => response.writeHead(405).end());
  return start('http', onlyTunnels, login, (server, tunnel) =>
    server.on('connect', ({ url, headers }, client) => {
      if (wanted && headers['proxy-authorization'] !== wanted)
        return client.end('HTTP/1.1 407 Proxy Authentication Required\r\nProxy-Authenticate: Basic\r\n\r\n');
      const [, host, port] = /^(.*):(\d+)$/.exec(url);
      tunnel(client, host, Number(port), {
        granted: 'HTTP/1.1 200 Connection established\r\n\r\n',
        refused: 'HTTP/1.1 502 Bad Gateway\r\n\r\n',
      });
    }),
  );
}

function startSocksProxy({ login = LOGIN } = {}) {
  const serve = async (client, tunnel) => {
    const read = async (size) => {
      let bytes;
      while (size > 0 && !(bytes = client.read(size))) await once(client, 'readable');
      return bytes ?? Buffer.alloc(0);
    };
    const readSized = async () => read((await read(1))[0]);
    const method = login ? 2 : 0;
    if ((await read(1))[0] !== 5) return client.destroy();
    if (!(await readSized()).includes(method)) return client.end(Buffer.of(5, 0xff));
    client.write(Buffer.of(5, method));
    if (login) {
      await read(1);
      const [user, password] = [String(await readSized()), String(await readSized())];
      if (user !== login.user || password !== login.password) return client.end(Buffer.of(1, 1));
      client.write(Buffer.of(1, 0));
    }
    const [, , , kind] = await read(4);
    const host = kind === 3 ? String(await readSized()) : (await read(kind === 1 ? 4 : 16)).join('.');
    const reply = (code) => Buffer.of(5, code, 0, 1, 0, 0, 0, 0, 0, 0);
    await tunnel(client, host, (await read(2)).readUInt16BE(), { granted: reply(0), refused: reply(5) });
  };
  return start('socks5', createServer({ noDelay: true }), login, (server, tunnel) =>
    server.on('connection', (client) => serve(client, tunnel).catch(() => client.destroy())),
  );
}

/** Each wants a login, unless it is given `{ login: null }`. */
export const PROXY_SERVERS = { http: startHttpProxy, socks5: startSocksProxy };
