import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { pipeline } from 'node:stream';
import { dialOrigin } from './proxy.js';

/**
 * For a WebSocket client that takes a URL but no agent, as Discord's does. Connects to `url` through the proxy,
 * and returns a loopback URL that leads there, once. Only the caller knows its path. `signal` ends all of it.
 */
export async function relayWebSocket(proxy: string, url: string, signal: AbortSignal): Promise<string> {
  const target = new URL(url);
  const remote = await dialOrigin(proxy, target, signal);
  const path = `/${randomUUID()}`;
  const server = createServer((_, response) => response.writeHead(404).end());
  const stopListening = (): void => server.close().closeAllConnections();
  // The client learns of a failure when its own socket closes.
  remote.on('error', () => undefined).once('close', stopListening);
  server.on('upgrade', (request: IncomingMessage, local: Socket) => {
    if (!server.listening || request.url?.split('?')[0] !== path) return void local.destroy();
    stopListening();
    remote.write(upgradeRequest(target, request));
    pipeline(local, remote, local, () => [local, remote].forEach((socket) => socket.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  if (remote.destroyed) stopListening();
  return `ws://127.0.0.1:${port}${path}${target.search}`;
}

function upgradeRequest(target: URL, { url = '', headers }: IncomingMessage): string {
  const lines = Object.entries({ ...headers, host: target.host }).map(
    ([name, value]) => `${name}: ${String(value)}`,
  );
  return [`GET ${target.pathname}${new URL(url, target).search} HTTP/1.1`, ...lines, '', ''].join('\r\n');
}
