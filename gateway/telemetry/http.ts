import { once } from 'node:events';
import type { Server } from 'node:http';
import { describeError, GatewayError } from '../../shared/errors.js';
import type { Services } from '../services.js';
import type { Settings } from '../config/settings.js';

// An import would read every export, and on Node 22 and later some of those load a whole HTTP client.
const { createServer } = process.getBuiltinModule('node:http');

interface Answer {
  status: number;
  body: object | string;
}

/** Serves the probes and the metrics. */
export async function serveHttp(
  services: Services,
  connectionProblems: () => string[],
  { port, host: address }: Settings['http'],
): Promise<Server> {
  const probe = (problems: string[]): Answer => ({
    status: problems.length === 0 ? 200 : 503,
    body: {
      status: problems.length === 0 ? 'ok' : 'unavailable',
      service: services.config.moduleName,
      timestamp: new Date().toISOString(),
      problems: problems.length === 0 ? undefined : problems,
    },
  });
  const answer = async (path: string | undefined): Promise<Answer> => {
    if (path === '/livez') return probe([]);
    if (path === '/health') return probe(services.bus.isUp ? [] : services.bus.problems);
    if (path === '/readyz') return probe([...services.bus.problems, ...connectionProblems()]);
    if (path === '/metrics') return { status: 200, body: await services.metrics.text() };
    return { status: 404, body: { error: 'The routes are /health, /livez, /readyz and /metrics.' } };
  };

  const server = createServer((request, response) => {
    void answer(request.url?.split('?', 1)[0])
      .catch((error: unknown) => ({
        status: 500,
        body: { error: services.secrets.mask(describeError(error)) },
      }))
      .then(({ status, body }) => {
        const isText = typeof body === 'string';
        const type = isText ? 'text/plain; version=0.0.4; charset=utf-8' : 'application/json';
        response.writeHead(status, { 'content-type': type }).end(isText ? body : JSON.stringify(body));
      });
  });
  try {
    await once(server.listen(port, address), 'listening');
  } catch (error) {
    throw new GatewayError(
      'internal',
      `Cannot serve HTTP (${describeError(error)}). Set HTTP_API_PORT to a free port.`,
    );
  }
  return server;
}
