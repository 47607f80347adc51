import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { secureHeaders } from 'hono/secure-headers';
import type { NatsConnection } from 'nats';
import { type ChatClient, GatewayError } from '../shared/client/index.js';
import { BusLink } from './api/bus-link.js';
import { EventStreams } from './api/event-streams.js';
import { refuse } from './api/failures.js';
import { describeApi } from './api/openapi.js';
import { apiRoutes } from './api/routes.js';
import { consoleRoutes } from './console-files.js';
import type { WebSettings } from './settings.js';

interface WebServerOptions {
  settings: WebSettings;
  nats: NatsConnection;
  chat: ChatClient;
  version: string;
  onLink: (connected: boolean) => void;
  /** Gets the faults of our own, of which a caller learns only that they happened. */
  onError: (error: unknown) => void;
}

interface WebServer {
  url: string;
  /** Closes `nats` too. */
  stop(): Promise<void>;
}

const FINISH_REQUESTS_MS = 5000;
const LAST_ANSWERS_MS = 500;

export async function startWebServer(options: WebServerOptions): Promise<WebServer> {
  const { settings, nats, chat, onError } = options;
  const link = new BusLink(nats, (connected) => {
    streams.publish({ name: 'bus', data: { connected } });
    options.onLink(connected);
  });
  const streams: EventStreams = new EventStreams(chat, link);
  const description = describeApi(options.version);

  const app = new Hono()
    // Whether a host is for HTTPS alone is for the proxy in front of it to say.
    .use(secureHeaders({ strictTransportSecurity: false, xFrameOptions: 'DENY' }))
    .route('/api', apiRoutes(settings.token, chat, link, streams))
    .get('/livez', (context) => context.json({ ok: true }))
    .get('/openapi.json', (context) => context.json(description))
    .route('/', consoleRoutes())
    .notFound((context) =>
      refuse(context, new GatewayError('not_found', 'There is no such route. /openapi.json lists them.')),
    )
    .onError((error, context) => {
      if (error instanceof GatewayError) return refuse(context, error);
      onError(error);
      return refuse(context, new GatewayError('internal', 'The web server failed. Its log says why.'));
    });

  const respond = getRequestListener(app.fetch);
  const server = createServer((request, response) => void respond(request, response));
  const url = await listen(server, settings);
  return {
    url,
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      streams.endAll();
      await Promise.race([closed, sleep(FINISH_REQUESTS_MS)]);
      // A send that still waits is now answered with `outcome_unknown`.
      await nats.close();
      await Promise.race([closed, sleep(LAST_ANSWERS_MS)]);
      server.closeAllConnections();
    },
  };
}

async function listen(server: Server, { host, port }: WebSettings): Promise<string> {
  const name = isIPv6(host) ? `[${host}]` : host;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? 'the port is in use' : message;
    throw new GatewayError(
      'invalid_request',
      `Cannot listen on ${name}:${port}: ${reason}. WEB_HOST and WEB_PORT set the address.`,
    );
  }
  return `http://${name}:${(server.address() as AddressInfo).port}/`;
}
