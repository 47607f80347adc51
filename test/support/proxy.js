import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { freePort } from '../../scripts/servers.js';

/** A link to a port on loopback that can be cut, or frozen with its sockets left open. Each way takes `delayMs`. */
export async function startProxy(targetPort, { delayMs = 0 } = {}) {
  const sockets = new Set();
  let state = 'open';
  let refusals = 0;
  let taken = 0;
  const server = createServer({ noDelay: true }, (client) => {
    if (state === 'cut' || state === 'refusing') {
      refusals++;
      return client.destroy();
    }
    taken++;
    const upstream = connect({ port: targetPort, host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      const passes = () => state !== 'frozen' && (state !== 'muted' || from === client);
      const later = (pass) => (delayMs > 0 ? setTimeout(pass, delayMs) : pass());
      from.on('data', (chunk) => passes() && later(() => to.write(chunk)));
      from.on('error', () => {});
      from.on('close', () => {
        sockets.delete(from);
        later(() => to.end());
      });
    }
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const drop = () => sockets.forEach((socket) => socket.destroy());
  return {
    port,
    address: `127.0.0.1:${port}`,
    get refusals() {
      return refusals;
    },
    get taken() {
      return taken;
    },
    drop,
    cut() {
      state = 'cut';
      drop();
    },
    /** Keeps the connections that it has, and takes no new one. */
    refuse: () => void (state = 'refusing'),
    freeze: () => void (state = 'frozen'),
    /** What the client writes still arrives, and it hears nothing back. */
    muteAnswers: () => void (state = 'muted'),
    mend() {
      if (state === 'frozen') drop();
      state = 'open';
    },
    stop() {
      drop();
      server.close();
    },
  };
}
