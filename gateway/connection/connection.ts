import { isDeepStrictEqual } from 'node:util';
import type { ConnectorContext } from '../../shared/connector.js';
import { describeError, GatewayError, toGatewayError } from '../../shared/errors.js';
import { toToken } from '../../shared/subjects.js';
import type { ConnectionStatus, StateChange } from '../../shared/wire.js';
import { configuredChannels, type ConnectionConfig } from '../config/connections.js';
import type { Services } from '../services.js';
import type { Channels } from './channels.js';
import { createConnector } from './create-connector.js';
import type { Current } from './current.js';
import type { MaySpeak } from './may-speak.js';
import { PostConnect } from './post-connect.js';
import { type Stage, Supervisor } from './supervisor.js';

/** Where what a connector hears goes. */
export type Hearer = Required<
  Pick<ConnectorContext, 'message' | 'event' | 'dropped' | 'accepts' | 'missed'>
> & {
  /** Called before each connector is made, which a change to `catchUp` causes too. */
  prepare?(): Promise<void>;
};

/** Each is called when one connect gets that far. `sendable` comes again whenever another channel is ready. */
export type ConnectionListener = Partial<Record<Stage | 'sendable', () => void>>;

/** One connector's life: it is made, kept connected while active, and made anew when its config changes. */
export class Connection {
  isActive = false;
  isClosed = false;
  private readonly supervisor: Supervisor;
  private readonly postConnect: PostConnect;
  private readonly listeners: ConnectionListener[] = [];
  private changes = Promise.resolve();

  constructor(
    private readonly services: Pick<Services, 'bus' | 'metrics' | 'secrets'>,
    private readonly current: Current,
    private readonly channels: Channels,
    private readonly hearer: Hearer,
    private readonly maySpeak: MaySpeak,
  ) {
    this.postConnect = new PostConnect(current, channels, maySpeak, () => this.tell('sendable'));
    this.supervisor = new Supervisor(
      current,
      services.metrics,
      (signal) => this.postConnect.run(signal),
      (stage) => this.reached(stage),
    );
  }

  /** Whether waiting could still get a message out. */
  get mayYetSend(): boolean {
    return this.isActive && this.supervisor.state !== 'failed';
  }

  on(listener: ConnectionListener): void {
    this.listeners.push(listener);
  }

  /** Whether a send to this channel must wait for a `postConnect` step. */
  isPreparing(channel: string): boolean {
    return this.postConnect.isPreparing(channel);
  }

  /** Call it once, before all else. */
  async makeConnector(): Promise<void> {
    await this.hearer.prepare?.();
    const connector = await createConnector(
      this.current.config,
      this.contextFor(() => this.current.connector === connector),
    );
    this.current.connector = connector;
  }

  /** Joins the chat network, or leaves it. */
  setActive(active: boolean): Promise<void> {
    return this.inTurn(async () => {
      if (active === this.isActive || (active && this.isClosed)) return;
      this.isActive = active;
      if (active) this.supervisor.start();
      else await this.supervisor.stop();
    });
  }

  /** Reconnects only for what cannot change on a live connection. */
  update(config: ConnectionConfig): Promise<void> {
    return this.inTurn(async () => {
      const previous = this.current.config;
      const differs = (pick: (each: ConnectionConfig) => unknown): boolean =>
        !isDeepStrictEqual(pick(previous), pick(config));
      const restart =
        differs(fixedWhileConnected) ||
        (this.supervisor.state === 'failed' && differs((each) => ({ ...each, path: [] })));
      if (restart) await this.supervisor.stop();
      this.current.config = config;
      void this.channels.applyChange(previous, this.supervisor.online);
      if (!restart) return;
      await this.makeConnector();
      if (this.isActive) this.supervisor.start();
    });
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.setActive(false);
  }

  status(): Omit<ConnectionStatus, 'queue'> {
    const { config, connector } = this.current;
    const { state, online, reconnects, lastConnect, lastDisconnect, lastError } = this.supervisor;
    return {
      platform: config.platform,
      network: config.network,
      instance: config.name,
      state: this.isActive || this.isClosed ? state : 'connecting',
      nick: connector.botNick,
      channels: online ? this.channels.joined().length : 0,
      missingChannels: online ? this.channels.missing() : [],
      reconnects,
      lastConnect,
      lastDisconnect,
      lastError: lastError && this.services.secrets.mask(lastError),
    };
  }

  assertOnline(): void {
    if (this.supervisor.online) return;
    const reason = this.supervisor.lastError ?? 'It is still connecting.';
    throw new GatewayError('not_connected', `${this.current.config.name} is not connected. ${reason}`);
  }

  private reached(stage: Stage): void {
    if (stage === 'connected') this.announce(this.supervisor.reconnects > 0 ? 'reconnect' : 'connect');
    if (stage === 'disconnected') this.announce('disconnect');
    this.tell(stage);
  }

  private tell(news: keyof ConnectionListener): void {
    for (const listener of this.listeners) listener[news]?.();
  }

  private announce(action: StateChange['action']): void {
    const { platform, network, name: instance } = this.current.config;
    const status = action === 'disconnect' ? 'disconnected' : 'connected';
    const change: StateChange = {
      platform,
      network,
      instance,
      action,
      status,
      channels: this.channels.joined(),
    };
    this.services.bus.report('state', `control.connectors.${platform}.${toToken(network)}`, change);
  }

  /** A connector that has been replaced may still call back, and is then not heard. */
  private contextFor(isCurrent: () => boolean): ConnectorContext {
    const { current, channels, hearer } = this;
    const hear = (pass: () => void): void => {
      try {
        if (isCurrent()) pass();
        else hearer.dropped('not_the_holder');
      } catch (error) {
        current.log.error(`Cannot publish what the connector gave: ${describeError(error)}`);
        hearer.dropped('malformed');
      }
    };
    return {
      ident: current.config.ident,
      allowMassMentions: current.config.allowMassMentions,
      proxy: current.config.proxy,
      catchUp: current.config.catchUp !== undefined,
      log: current.log,
      get commands() {
        return current.config.commands;
      },
      get wantedChannels() {
        return channels.wanted();
      },
      get configuredChannels() {
        return configuredChannels(current.config).map(({ channel }) => channel);
      },
      message: (message) => hear(() => hearer.message(message)),
      event: (event) => hear(() => hearer.event(event)),
      missed: (since, channel) => hear(() => hearer.missed(since, channel)),
      dropped: (reason) => hearer.dropped(reason),
      accepts: (origin) => hearer.accepts(origin),
      isHolder: this.maySpeak,
      lost: (error) => {
        if (isCurrent()) this.supervisor.lost(toGatewayError(error, 'not_connected'));
      },
      repeatPostConnect: () => {
        if (isCurrent()) this.postConnect.repeat();
      },
    };
  }

  private inTurn(change: () => Promise<void>): Promise<void> {
    this.changes = this.changes
      .then(change)
      .catch((error: unknown) => this.current.log.error(describeError(error)));
    return this.changes;
  }
}

/** What a connector reads once, when it is made or connects. */
function fixedWhileConnected(config: ConnectionConfig): unknown {
  const { block, ident, allowMassMentions, proxy, catchUp } = config;
  return [block, { ...ident, quitMsg: '' }, allowMassMentions, proxy, catchUp !== undefined];
}
