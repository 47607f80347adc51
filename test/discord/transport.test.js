import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { MAX_BODY_BYTES, Transport } from '../../connectors/discord/session/transport.ts';
import { freePort } from '../../scripts/servers.js';

async function start(answer) {
  const server = createServer({ keepAliveTimeout: 0 }, answer);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const transport = new Transport(undefined);
  onTestFinished(() => {
    transport.close();
    server.close();
  });
  const send = (request, port = server.address().port) =>
    transport.send(`http://127.0.0.1:${port}/`, { method: 'GET', ...request });
  return { server, transport, send };
}

it('uses a socket again, and leaves it before the server would close it', async () => {
  const sockets = new Set();
  const { send } = await start(({ socket }, response) => {
    sockets.add(socket);
    response.setHeader('keep-alive', 'timeout=4').end();
  });
  await send();
  await new Promise(setImmediate);
  await send();
  expect(sockets.size).toBe(1);
  await expect.poll(() => [...sockets][0].destroyed).toBe(true);
});

it('says that a request never left only when it was not written', async () => {
  const { send } = await start(({ socket }) => socket.destroy());
  const post = { method: 'POST', body: '{}' };
  await expect(send(post, await freePort())).rejects.toMatchObject({ code: 'not_connected' });
  await expect(send(post)).rejects.toMatchObject({ code: 'UND_ERR_SOCKET' });
});

it('never writes a request that was called off while it was connecting', async () => {
  const methods = [];
  const { server, send } = await start(({ method }, response) => response.end(String(methods.push(method))));
  const calling = new AbortController();
  const calledOff = send({ method: 'DELETE', signal: calling.signal });
  calling.abort();
  await Promise.all([
    expect(calledOff).rejects.toMatchObject({ code: 'not_connected' }),
    once(server, 'connection'),
  ]);
  await send();
  expect(methods).toEqual(['GET']);
});

it('ends a request that is under way at the close, and takes no more', async () => {
  const { server, transport, send } = await start(() => {});
  const waiting = send();
  await once(server, 'request');
  transport.close();
  await expect(waiting).rejects.toThrow('we closed the connection');
  await expect(send()).rejects.toMatchObject({ code: 'not_connected' });
});

it('refuses an answer of over 25 MiB', async () => {
  const { send } = await start((_, response) => response.end(Buffer.alloc(MAX_BODY_BYTES + 1)));
  await expect(send()).rejects.toMatchObject({ code: 'too_large' });
});
