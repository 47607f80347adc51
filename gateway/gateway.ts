import { randomUUID } from 'node:crypto';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import type { DestinationStream } from 'pino';
import { pause } from '../shared/deadline.js';
import { describeError } from '../shared/errors.js';
import { type BusAddress, readBusAddress } from './bus/address.js';
import { Bus } from './bus/bus.js';
import type { ConnectionConfig } from './config/connections.js';
import { type Config, loadConfig } from './config/load.js';
import { FileWatcher } from './config/watch.js';
import { Connection } from './connection.js';
import type { Host } from './host.js';
import { serveHttp } from './http.js';
import type { JetStreamFeatures } from './jetstream/index.js';
import { SHUTDOWN_DRAIN_MS } from './limits.js';
import { Log } from './log.js';
import { type ConnectionGauges, Metrics } from './metrics.js';
import { Router } from './outgoing/router.js';
import { Secrets } from './secrets.js';
import type { Settings } from './settings.js';
import { serveStats } from './stats.js';
import { VERSION } from './version.js';

/** A standby is waiting to take over, and a reload to go on. */
const SHORT_DRAIN_MS = 1000;
const RELOAD_RETRY_MS = 5000;

/** The whole process: one config, one bus, and its connections. */
export class Gateway implements Host {
  readonly id = randomUUID();
  readonly secrets = new Secrets();
  readonly log: Log;
  readonly metrics: Metrics;
  readonly bus: Bus;
  private readonly router = new Router(this);
  private readonly connections = new Map<string, Connection>();
  private readonly watcher = new FileWatcher(() => void this.reload());
  private readonly stopper = new AbortController();
  private http: Server | undefined;
  private jetStream: JetStreamFeatures | undefined;
  private reloadTimer: NodeJS.Timeout | undefined;
  private started = false;
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly settings: Settings,
    private readonly address: BusAddress,
    public config: Config,
    logDestination: DestinationStream | undefined,
  ) {
    this.secrets.add([...config.secrets, ...address.secrets]);
    this.log = Log.create(settings.logLevel, this.secrets, logDestination);
    this.metrics = new Metrics({
      moduleName: () => this.config.moduleName,
      connections: () => this.all().map(gaugesOf),
      held: () => this.bus.heldCount,
    });
    this.bus = new Bus(this.log, this.metrics);
    this.watcher.watch(config.files);
  }

  /** Throws for a bad config or environment. Whatever follows, call `stop` in the end. */
  static async create(settings: Settings, logDestination?: DestinationStream): Promise<Gateway> {
    const config = await loadConfig(settings.source);
    return new Gateway(
      settings,
      readBusAddress(settings.source.environment, config.bus.tls),
      config,
      logDestination,
    );
  }

  get httpPort(): number {
    return (this.http?.address() as AddressInfo | undefined)?.port ?? 0;
  }

  /** Resolves once NATS is there and the connections have been set going, or on `stop`. */
  start(): Promise<void> {
    return this.inTurn(async () => {
      const { signal } = this.stopper;
      const { bus: features, connections, warnings } = this.config;
      for (const warning of warnings) this.log.warn(warning);
      if (connections.length === 0) this.log.warn('No connection is enabled');
      const created = await Promise.all(connections.map((config) => Connection.create(this, config)));
      for (const connection of created) this.connections.set(keyOf(connection.config), connection);
      const problems = (): string[] => this.all().flatMap(({ problem }) => problem ?? []);
      this.http = await serveHttp(this, problems, this.settings.http);
      this.log.info(`chat-gateway ${VERSION} is starting`, { httpPort: this.httpPort });

      await this.bus.connect(this.address.options, signal);
      if (!this.bus.isUp) return;
      if (features.durable || features.failover) {
        const { openJetStream } = await import('./jetstream/index.js');
        this.jetStream = await openJetStream(this, this.address, this.router, signal);
      }
      if (signal.aborted) return;
      await serveStats(this, () => this.all());
      this.router.serve(this.all());
      for (const connection of this.all()) connection.start(this.jetStream?.tenureFor(connection));
      this.started = true;
    });
  }

  /** Applies what has changed in the config. A broken one is reported, and changes nothing. */
  reload(lastFailure?: string): Promise<void> {
    return this.inTurn(async () => {
      clearTimeout(this.reloadTimer);
      if (!this.started || this.stopper.signal.aborted) return;
      try {
        await this.apply(await loadConfig(this.settings.source));
        this.log.info('The config was reloaded');
      } catch (error) {
        const failure = describeError(error);
        // What is missing may be a file that only the broken config names, which nobody watches.
        this.reloadTimer = setTimeout(() => void this.reload(failure), RELOAD_RETRY_MS).unref();
        if (failure === lastFailure) return;
        this.metrics.errors.inc({ type: 'invalid_request', operation: 'reload' });
        this.log.error(`The config was not reloaded: ${failure}`);
      }
    });
  }

  /** Sends what is queued, leaves the chat networks, and lets go of everything. */
  stop(): Promise<void> {
    this.stopper.abort();
    this.watcher.stop();
    return this.inTurn(async () => {
      const drainMs = this.config.bus.failover ? SHORT_DRAIN_MS : SHUTDOWN_DRAIN_MS;
      await this.retire(this.all(), drainMs, 'The gateway shut down before the message was sent.');
      this.connections.clear();
      await this.jetStream?.close();
      await this.bus.close();
      this.http?.close().closeAllConnections();
    });
  }

  private async apply(next: Config): Promise<void> {
    const previous = this.config;
    this.secrets.add(next.secrets);
    this.watcher.watch(next.files);
    for (const warning of next.warnings) if (!previous.warnings.includes(warning)) this.log.warn(warning);
    if (!isDeepStrictEqual(next.bus, previous.bus)) this.log.warn('A change under "bus" needs a restart');
    this.config = { ...next, bus: previous.bus };

    const wanted = new Set(next.connections.map(keyOf));
    const removed = this.all().filter(({ config }) => !wanted.has(keyOf(config)));
    await this.retire(removed, SHORT_DRAIN_MS, 'The connection was taken out of the config.');
    for (const { config } of removed) this.connections.delete(keyOf(config));
    await Promise.all(
      next.connections.map(async (config) => {
        const running = this.connections.get(keyOf(config));
        if (running) return running.update(config);
        const connection = await Connection.create(this, config);
        this.connections.set(keyOf(config), connection);
        connection.start(this.jetStream?.tenureFor(connection));
        this.router.serve(this.all());
      }),
    );
    this.router.serve(this.all());
  }

  private async retire(connections: Connection[], drainMs: number, reason: string): Promise<void> {
    const deadline = performance.now() + drainMs;
    await this.bus.catchUp();
    await Promise.all(
      connections.map(async (connection) => {
        connection.windDown(drainMs);
        while (connection.isSending && performance.now() < deadline) await pause(10);
        await connection.close(reason);
      }),
    );
  }

  private all(): Connection[] {
    return [...this.connections.values()];
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.turn.then(work);
    this.turn = done.catch(() => undefined);
    return done;
  }
}

function keyOf({ platform, name }: ConnectionConfig): string {
  return `${platform}/${name}`;
}

function gaugesOf(connection: Connection): ConnectionGauges {
  const { platform, instance, state, queue } = connection.status();
  const connected = state === 'connected';
  return {
    platform,
    instance,
    connected,
    queued: queue,
    channels: connected ? connection.channels.labels() : [],
  };
}
