import { randomUUID } from 'node:crypto';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import type { DestinationStream } from 'pino';
import { pause } from '../shared/deadline.js';
import { describeError } from '../shared/errors.js';
import { type BusAddress, readBusAddress } from './bus/address.js';
import { Bus } from './bus/bus.js';
import type { Menus } from './commands/menus.js';
import type { ConnectionConfig } from './config/connections.js';
import { type Config, loadConfig } from './config/load.js';
import { FileWatcher } from './config/watch.js';
import { Wiring } from './wiring.js';
import type { Services } from './services.js';
import { serveHttp } from './telemetry/http.js';
import type { JetStream } from './bus/jetstream.js';
import type { Durable } from './durable/durable.js';
import { SHUTDOWN_DRAIN_MS } from './bus/limits.js';
import { Log } from './telemetry/log.js';
import type { ConnectionGauges } from './telemetry/exposition.js';
import { Metrics } from './telemetry/metrics.js';
import { Intake } from './outgoing/intake.js';
import { Secrets } from './config/secrets.js';
import type { Settings } from './config/settings.js';
import { serveStats } from './telemetry/stats.js';
import { VERSION } from './telemetry/version.js';

/** A standby is waiting to take over, and a reload to go on. */
const SHORT_DRAIN_MS = 1000;
const RELOAD_RETRY_MS = 5000;

/** The whole process: one config, one bus, and its connections. */
export class Gateway {
  readonly services: Services;
  private readonly intake: Intake;
  private readonly connections = new Map<string, Wiring>();
  private readonly watcher = new FileWatcher(() => void this.reload());
  private readonly stopper = new AbortController();
  private http: Server | undefined;
  private jetStream: Promise<JetStream> | undefined;
  private durable: Durable | undefined;
  private menus: Menus | undefined;
  private reloadTimer: NodeJS.Timeout | undefined;
  /** What keeps the start from going on. */
  private waitingFor: string | undefined;
  private started = false;
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly settings: Settings,
    private readonly address: BusAddress,
    config: Config,
    logDestination: DestinationStream | undefined,
  ) {
    const secrets = new Secrets();
    secrets.add([...config.secrets, ...address.secrets]);
    const log = Log.create(settings.logLevel, secrets, logDestination);
    const metrics = new Metrics({
      moduleName: () => this.services.config.moduleName,
      connections: () => this.all().map(gaugesOf),
      held: () => this.services.bus.heldCount,
    });
    const bus = new Bus(log, metrics);
    const jetStream = (): Promise<JetStream> =>
      (this.jetStream ??= import('./bus/jetstream.js').then(
        ({ JetStream }) => new JetStream(bus, config.bus),
      ));
    this.services = { id: randomUUID(), secrets, log, metrics, bus, jetStream, config };
    this.intake = new Intake(this.services);
    this.watcher.watch(config.files);
  }

  /** Throws for a bad config or environment. Whatever follows, call `stop` in the end. */
  static async create(settings: Settings, logDestination?: DestinationStream): Promise<Gateway> {
    const config = await loadConfig(settings.source);
    return new Gateway(
      settings,
      readBusAddress(settings.source.environment, config.bus.tls, config.bus.inboxPrefix),
      config,
      logDestination,
    );
  }

  get httpPort(): number {
    return (this.http?.address() as AddressInfo | undefined)?.port ?? 0;
  }

  /** For the conformance suite, which asks a connector what the bus cannot. */
  get running(): Pick<Wiring, 'current' | 'status'>[] {
    return this.all();
  }

  /** Resolves once NATS is there and the connections have been set going, or on `stop`. */
  start(): Promise<void> {
    return this.inTurn(async () => {
      const { signal } = this.stopper;
      const { connections, warnings } = this.services.config;
      for (const warning of warnings) this.services.log.warn(warning);
      if (connections.length === 0) this.services.log.warn('No connection is enabled');
      const created = await Promise.all(connections.map((config) => Wiring.create(this.services, config)));
      for (const connection of created) this.connections.set(keyOf(connection.current.config), connection);
      this.http = await serveHttp(this.services, () => this.problems(), this.settings.http);
      this.services.log.info(`chat-gateway ${VERSION} is starting`, { httpPort: this.httpPort });

      await this.services.bus.connect(this.address.options, signal);
      if (!this.services.bus.isUp) return;
      await this.openJetStream();
      if (signal.aborted) return;
      await serveStats(this.services, () => this.all());
      this.intake.serve(this.all());
      for (const connection of this.all()) connection.start(this.durable);
      // A rolling update stops the old replica once we are ready, so NATS must have our subscriptions by then.
      await this.services.bus.roundTrip();
      this.started = true;
      await this.offerCommands();
    });
  }

  /** Applies what has changed in the config. A broken one is reported, and changes nothing. */
  reload(lastFailure?: string): Promise<void> {
    return this.inTurn(async () => {
      clearTimeout(this.reloadTimer);
      if (!this.started || this.stopper.signal.aborted) return;
      try {
        await this.apply(await loadConfig(this.settings.source));
        this.services.log.info('The config was reloaded');
      } catch (error) {
        const failure = describeError(error);
        // What is missing may be a file that only the broken config names, which nobody watches.
        this.reloadTimer = setTimeout(() => void this.reload(failure), RELOAD_RETRY_MS).unref();
        if (failure === lastFailure) return;
        this.services.metrics.errors.inc({ type: 'invalid_request', operation: 'reload' });
        this.services.log.error(`The config was not reloaded: ${failure}`);
      }
    });
  }

  /** Sends what is queued, leaves the chat networks, and lets go of everything. */
  stop(): Promise<void> {
    this.stopper.abort();
    this.watcher.stop();
    return this.inTurn(async () => {
      this.menus?.close();
      const drainMs = this.services.config.bus.failover ? SHORT_DRAIN_MS : SHUTDOWN_DRAIN_MS;
      await this.retire(this.all(), drainMs, 'The gateway shut down before the message was sent.');
      this.connections.clear();
      await this.durable?.close();
      await this.services.bus.close();
      this.http?.close().closeAllConnections();
    });
  }

  /** Waits for a JetStream that is busy, and throws for one that cannot serve us. */
  private async openJetStream(): Promise<void> {
    const { config, log } = this.services;
    const { durable, failover, durableIncoming } = config.bus;
    if (!durable && !failover && !durableIncoming) return;
    const jetStream = await this.services.jetStream();
    if (durable) {
      const { Durable } = await import('./durable/durable.js');
      this.durable = new Durable(this.services, jetStream, this.address, this.intake);
    }
    const open = async (): Promise<void> => {
      await jetStream.bucket.open();
      for (const { platform } of config.connections) await this.durable?.open(platform);
    };
    await jetStream.waitFor(open, this.stopper.signal, (trouble) => {
      if (trouble !== this.waitingFor) log.warn(`Waiting. ${trouble}`);
      this.waitingFor = trouble;
    });
    this.waitingFor = undefined;
  }

  private async apply(next: Config): Promise<void> {
    const previous = this.services.config;
    this.services.secrets.add(next.secrets);
    this.watcher.watch(next.files);
    for (const { platform } of next.connections) await this.durable?.open(platform);
    for (const warning of next.warnings)
      if (!previous.warnings.includes(warning)) this.services.log.warn(warning);
    if (!isDeepStrictEqual(next.bus, previous.bus))
      this.services.log.warn('A change under "bus" needs a restart');
    this.services.config = { ...next, bus: previous.bus };

    const wanted = new Set(next.connections.map(keyOf));
    const removed = this.all().filter(({ current }) => !wanted.has(keyOf(current.config)));
    await this.retire(removed, SHORT_DRAIN_MS, 'The connection was taken out of the config.');
    for (const { current } of removed) this.connections.delete(keyOf(current.config));
    await Promise.all(
      next.connections.map(async (config) => {
        const running = this.connections.get(keyOf(config));
        if (running) return running.connection.update(config);
        const connection = await Wiring.create(this.services, config);
        this.connections.set(keyOf(config), connection);
        connection.start(this.durable);
        this.intake.serve(this.all());
      }),
    );
    this.intake.serve(this.all());
    await this.offerCommands();
  }

  private async offerCommands(): Promise<void> {
    if (this.all().some(({ current }) => current.config.commands.native))
      this.menus ??= new (await import('./commands/menus.js')).Menus(this.services);
    this.menus?.serve(this.all());
  }

  private async retire(connections: Wiring[], drainMs: number, reason: string): Promise<void> {
    const deadline = performance.now() + drainMs;
    await this.services.bus.roundTrip();
    await Promise.all(
      connections.map(async (connection) => {
        connection.windDown(drainMs);
        while (connection.isSending && performance.now() < deadline) await pause(10);
        await connection.close(reason);
      }),
    );
  }

  /** Why we are not ready, apart from NATS itself. */
  private problems(): string[] {
    if (this.waitingFor) return [this.waitingFor];
    const problems = this.all().flatMap(({ problem }) => problem ?? []);
    return this.started || problems.length > 0 ? problems : ['The gateway is starting'];
  }

  private all(): Wiring[] {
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

function gaugesOf(connection: Wiring): ConnectionGauges {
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
