import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Transport } from '../../connectors/discord/session/transport.ts';

it.each([
  ['the limit that the server names', 'timeout=10', 9000],
  ['30 s', 'max=100', 30_000],
])('a socket is used again until it has been idle for %s', async (_, hint, limitMs) => {
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) =>
    response.setHeader('keep-alive', hint).end(String(request.socket.remotePort)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const transport = new Transport(undefined);
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => {
    vi.useRealTimers();
    transport.close();
    server.close();
  });
  const portAfter = async (idleMs) => {
    await new Promise(setImmediate);
    vi.advanceTimersByTime(idleMs);
    const { body } = await transport.send(`http://127.0.0.1:${server.address().port}/`, { method: 'GET' });
    return String(body);
  };
  const first = await portAfter(0);
  expect(await portAfter(limitMs)).toBe(first);
  expect(await portAfter(limitMs + 1)).not.toBe(first);
});
