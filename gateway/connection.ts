import { isDeepStrictEqual } from 'node:util';
import type { Connector, ConnectorContext, Logger, RetryPolicy } from '../shared/connector.js';
import { describeError, GatewayError, toGatewayError } from '../shared/errors.js';
import { controlSubject, toToken } from '../shared/subjects.js';
import type { ConnectionStatus, StateChange } from '../shared/wire.js';
import { DEFAULT_RETRY_POLICY } from './back-off.js';
import type { Listening } from './bus/subscriptions.js';
import { Channels } from './channels.js';
import type { ConnectionConfig } from './config/connections.js';
import { Control } from './control/control.js';
import { createConnector, unusableConnector } from './create-connector.js';
import type { Host } from './host.js';
import { Inbound } from './inbound.js';
import { Dispatch } from './outgoing/dispatch.js';
import type { Send } from './outgoing/send.js';
import { Supervisor } from './supervisor.js';
import { SoleTenure, type Tenure } from './tenure.js';

/** One entry of the config at work: its connector, and the host's parts around it. */
export class Connection {
  connector: Connector = unusableConnector('The connector is still loading.');
  readonly log: Logger;
  readonly channels: Channels;
  readonly dispatch: Dispatch;
  private readonly supervisor: Supervisor;
  private readonly inbound: Inbound;
  private tenure: Tenure = new SoleTenure(this);
  private controlSubscription: Listening | undefined;
  private active = false;
  private closed = false;
  private changes = Promise.resolve();

  private constructor(
    private readonly host: Host,
    public config: ConnectionConfig,
  ) {
    const { platform, name } = config;
    this.log = host.log.with({ producer: `${platform}Client`, connection: `${platform}/${name}` });
    this.channels = new Channels(host, this);
    this.dispatch = new Dispatch(host, this);
    this.supervisor = new Supervisor(this, host.metrics);
    this.inbound = new Inbound(host, this);
  }

  static async create(host: Host, config: ConnectionConfig): Promise<Connection> {
    const connection = new Connection(host, config);
    await connection.makeConnector();
    return connection;
  }

  get retryPolicy(): RetryPolicy {
    const { definition, block } = this.config;
    try {
      return { ...DEFAULT_RETRY_POLICY, ...definition.retryPolicy?.(block) };
    } catch (error) {
      this.log.error(`The connector gave no retry policy, so the default holds: ${describeError(error)}`);
      return DEFAULT_RETRY_POLICY;
    }
  }

  get quitMessage(): string | undefined {
    return this.config.ident.quitMsg;
  }

  /** Whether waiting could still get a queued message out. */
  get isSending(): boolean {
    return this.active && this.supervisor.state !== 'failed' && this.tenure.hasWorkLeft;
  }

  get isHolder(): boolean {
    return this.tenure.isValid;
  }

  /** Why this connection is not ready, if it is not. */
  get problem(): string | undefined {
    const { platform, instance, state, lastError } = this.status();
    if (!this.tenure.trouble && (state === 'connected' || state === 'standby')) return undefined;
    return `${platform}/${instance} is ${state}${lastError ? `: ${lastError}` : ''}`;
  }

  readonly fence = (): void => {
    if (!this.isHolder) throw new GatewayError('not_connected', 'This replica does not hold the connection.');
  };

  /** Needs NATS. */
  start(tenure = this.tenure): void {
    const control = new Control(this.host, this);
    const subject = controlSubject({ platform: this.config.platform, instance: this.config.name });
    this.tenure = tenure;
    this.controlSubscription = this.host.bus.subscribe(subject, (message) => {
      if (tenure.answers) void control.handle(message);
    });
    tenure.begin();
  }

  receive(send: Send): void {
    if (this.closed)
      this.tenure.decline(send, new GatewayError('not_connected', 'The connection is closed.'));
    else this.tenure.receive(send);
  }

  refuse(send: Send, error: GatewayError): void {
    if (this.tenure.answers) this.dispatch.refuse(send, error);
  }

  setActive(active: boolean): Promise<void> {
    return this.inTurn(async () => {
      if (active === this.active || (active && this.closed)) return;
      this.active = active;
      if (active) this.supervisor.start();
      else await this.supervisor.stop();
    });
  }

  /** Reconnects only for what cannot change on a live connection. The outbox stays either way. */
  update(config: ConnectionConfig): Promise<void> {
    return this.inTurn(async () => {
      const previous = this.config;
      const differs = (pick: (each: ConnectionConfig) => unknown): boolean =>
        !isDeepStrictEqual(pick(previous), pick(config));
      const restart =
        differs(({ block, ident, allowMassMentions }) => [
          block,
          { ...ident, quitMsg: '' },
          allowMassMentions,
        ]) ||
        (this.supervisor.state === 'failed' && differs((each) => ({ ...each, path: [] })));
      if (restart) await this.supervisor.stop();
      this.config = config;
      void this.channels.applyChange(previous, this.supervisor.online);
      if (!restart) return;
      await this.makeConnector();
      if (this.active) this.supervisor.start();
    });
  }

  /** Called when a shutdown begins, so that `isSending` can come to an end. */
  windDown(drainMs: number): void {
    this.tenure.windDown(drainMs);
  }

  async close(reason: string): Promise<void> {
    this.closed = true;
    await this.setActive(false);
    // A connector's last answers are on their way to the outbox.
    await new Promise(setImmediate);
    this.dispatch.outbox.close(new GatewayError('not_connected', reason));
    await this.tenure.end();
    this.controlSubscription?.unsubscribe();
  }

  status(): ConnectionStatus {
    const { state, reconnects, lastConnect, lastDisconnect } = this.supervisor;
    const lastError = this.tenure.trouble ?? this.supervisor.lastError;
    return {
      platform: this.config.platform,
      network: this.config.network,
      instance: this.config.name,
      state: this.active || this.closed ? state : this.tenure.isStandby ? 'standby' : 'connecting',
      nick: this.connector.botNick,
      channels: this.supervisor.online ? this.channels.current().length : 0,
      queue: this.dispatch.outbox.size,
      reconnects,
      lastConnect,
      lastDisconnect,
      lastError: lastError && this.host.secrets.mask(lastError),
    };
  }

  assertOnline(): void {
    this.tenure.assertValid();
    if (this.supervisor.online) return;
    const reason = this.supervisor.lastError ?? 'It is still connecting.';
    throw new GatewayError('not_connected', `${this.config.name} is not connected. ${reason}`);
  }

  channelsChanged(): void {
    this.tenure.channelsChanged();
  }

  prepare(isCurrent: () => boolean): Promise<void> {
    return this.channels.runPostConnect(isCurrent);
  }

  cameUp(again: boolean): void {
    this.announce(again ? 'reconnect' : 'connect');
    this.dispatch.outbox.open();
  }

  wentDown(): void {
    this.dispatch.outbox.pause();
    this.announce('disconnect');
  }

  private announce(action: StateChange['action']): void {
    const { platform, network, name: instance } = this.config;
    const change: StateChange = { platform, network, instance, action, channels: this.channels.current() };
    this.host.bus.report('state', `control.connectors.${platform}.${toToken(network)}`, change);
  }

  private async makeConnector(): Promise<void> {
    const isCurrent = (): boolean => this.connector === connector;
    const hear = (publish: () => void): void => {
      try {
        if (isCurrent() && this.isHolder) publish();
        else this.inbound.dropped('not_the_holder');
      } catch (error) {
        this.log.error(`Cannot publish what the connector gave: ${describeError(error)}`);
        this.inbound.dropped('malformed');
      }
    };
    const current = (): ConnectionConfig => this.config;
    const context: ConnectorContext = {
      ident: this.config.ident,
      allowMassMentions: this.config.allowMassMentions,
      log: this.log,
      get commands() {
        return current().commands;
      },
      get configuredChannels() {
        return current().postConnect.flatMap((step) =>
          step.action === 'join' ? step.join.map((each) => each.channel) : [],
        );
      },
      proxy: this.config.proxy,
      catchUp: Boolean(this.config.catchUp),
      isHolder: () => this.isHolder,
      message: (message) => hear(() => this.inbound.message(message)),
      event: (event) => hear(() => this.inbound.event(event)),
      dropped: (reason) => this.inbound.dropped(reason),
      lost: (error) => {
        if (isCurrent()) this.supervisor.lost(toGatewayError(error, 'not_connected'));
      },
    };
    const connector = await createConnector(this.config, context);
    this.connector = connector;
  }

  private inTurn(change: () => Promise<void>): Promise<void> {
    this.changes = this.changes.then(change).catch((error: unknown) => this.log.error(describeError(error)));
    return this.changes;
  }
}
