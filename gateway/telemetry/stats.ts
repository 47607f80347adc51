import { hostname } from 'node:os';
import { describeError } from '../../shared/errors.js';
import { isReplySubject, STATUS_SUBJECT } from '../../shared/subjects.js';
import type { ConnectionStatus, GatewayStatus } from '../../shared/wire.js';
import type { ConnectionConfig } from '../config/connections.js';
import type { Current } from '../connection/current.js';
import type { Services } from '../services.js';
import { parsePayload, replySubject } from '../bus/payload.js';
import { VERSION } from './version.js';

const FIRST_RETRY_MS = 2000;
const LAST_RETRY_MS = 30 * 60_000;

interface Connection {
  readonly current: Current;
  status(): ConnectionStatus;
}

/** Answers the eevee stats subjects, the NATS Services API and our own status request. */
export async function serveStats(services: Services, connections: () => Connection[]): Promise<void> {
  const { bus, log } = services;
  const serve = (subject: string, reply: () => Promise<object> | object): void => {
    bus.subscribe(subject, ({ data, reply: natsReply }) => {
      const replyTo = replySubject(parsePayload(data), natsReply);
      if (!replyTo) return;
      (async () => bus.answer('stats', replyTo, JSON.stringify(await reply())))().catch((error: unknown) =>
        log.error(`Cannot answer ${subject}: ${describeError(error)}`),
      );
    });
  };
  serve('stats.uptime', () => ({
    module: services.config.moduleName,
    version: VERSION,
    uptime: uptimeMs(),
    uptimeFormatted: formatUptime(uptimeMs()),
  }));
  serve('stats.emit.request', () => fullStats(services, connections()));
  await serveStatus(services, connections, FIRST_RETRY_MS);
}

/** The library stops a service when NATS refuses one of its subscriptions. Permissions can be mended, so we ask again. */
async function serveStatus(
  services: Services,
  connections: () => Connection[],
  retryMs: number,
): Promise<void> {
  const { bus } = services;
  const service = await bus.connection.services.add({
    name: 'chat-gateway',
    version: VERSION,
    description: 'Connects chat networks to NATS',
    metadata: { module: services.config.moduleName, moduleUUID: services.id },
    // A queue of its own, so that every gateway answers.
    queue: services.id,
  });
  void service.stopped.then(() => {
    const again = (): Promise<void> =>
      serveStatus(services, connections, Math.min(2 * retryMs, LAST_RETRY_MS));
    setTimeout(() => void again().catch(() => undefined), retryMs).unref();
  });
  service.addEndpoint('status', {
    subject: STATUS_SUBJECT,
    handler(error, request) {
      if (error || !isReplySubject(request.reply)) return;
      const status: GatewayStatus = {
        id: services.id,
        module: services.config.moduleName,
        host: hostname(),
        version: VERSION,
        uptime: uptimeMs(),
        connections: connections().map((connection) => connection.status()),
      };
      request.respond(JSON.stringify(status));
    },
  });
}

async function fullStats(services: Services, connections: Connection[]): Promise<object> {
  const { rss, heapUsed } = process.memoryUsage();
  const megabytes = (bytes: number): number => Math.round(bytes / 1024 / 1024);
  return {
    module: services.config.moduleName,
    stats: {
      version: VERSION,
      uptime_seconds: Math.floor(uptimeMs() / 1000),
      uptime_formatted: formatUptime(uptimeMs()),
      memory_rss_mb: megabytes(rss),
      memory_heap_used_mb: megabytes(heapUsed),
      prometheus_metrics: await services.metrics.textForMonitor(),
      connector: connections.map((connection) =>
        connectorStats(connection.status(), connection.current.config),
      ),
    },
  };
}

function connectorStats(status: ConnectionStatus, { definition, block }: ConnectionConfig): object {
  const { instance: name, state, nick, channels, reconnects, lastConnect, lastDisconnect } = status;
  const host = definition.network?.(block) ?? status.network;
  return {
    name,
    connected: state === 'connected',
    host,
    nick,
    channels,
    reconnects,
    lastConnect,
    lastDisconnect,
  };
}

function uptimeMs(): number {
  return Math.round(process.uptime() * 1000);
}

export function formatUptime(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  const [days, hours, minutes] = [86_400, 3600, 60].map((unit) => Math.floor(seconds / unit)) as [
    number,
    number,
    number,
  ];
  return `${days}d ${hours % 24}h ${minutes % 60}m ${seconds % 60}s`;
}
