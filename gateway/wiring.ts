import { GatewayError } from '../shared/errors.js';
import { controlSubject } from '../shared/subjects.js';
import type { ConnectionStatus } from '../shared/wire.js';
import { QUEUE_LIMITS } from './bus/limits.js';
import type { Listening } from './bus/subscriptions.js';
import type { ConnectionConfig } from './config/connections.js';
import { Channels } from './connection/channels.js';
import { Connection } from './connection/connection.js';
import { unusableConnector } from './connection/create-connector.js';
import type { Current } from './connection/current.js';
import { Control } from './control/control.js';
import type { Durable } from './durable/durable.js';
import type { StoredSends } from './durable/stored-sends.js';
import type { StoredState } from './durable/stored-state.js';
import type { Lease } from './failover/lease.js';
import { Incoming } from './incoming/incoming.js';
import { Check } from './outgoing/check.js';
import type { Destination } from './outgoing/intake.js';
import { Outbox } from './outgoing/outbox.js';
import { Receipts } from './outgoing/receipts.js';
import { Repeats } from './outgoing/repeats.js';
import type { Send } from './outgoing/send.js';
import type { Services } from './services.js';

/** The end of a shutdown is for finishing what was begun, which the next holder would otherwise repeat. */
const FINISHING_MS = 2000;

/** Builds the parts for one entry of the config, joins them up, and starts and stops them together. */
export class Wiring implements Destination {
  readonly current: Current;
  readonly channels: Channels;
  readonly connection: Connection;
  readonly incoming: Incoming;
  readonly check: Check;
  readonly outbox: Outbox;
  readonly receipts: Receipts;
  private readonly control: Control;
  private readonly repeats: Repeats;
  /** Under `bus.failover`. Without one, the connection is always ours. */
  private lease: Lease | undefined;
  /** Under `bus.durable`. */
  private storedSends: StoredSends | undefined;
  private readonly stored: StoredState[] = [];
  /** Set while we hold the connection. It resolves once all stored state has been loaded. */
  private resumed: Promise<unknown> | undefined;
  private wantsNetwork = false;
  private windingDownSince = Infinity;
  private controlSubscription: Listening | undefined;

  private constructor(
    private readonly services: Services,
    config: ConnectionConfig,
  ) {
    const { platform, name } = config;
    const log = services.log.with({ producer: `${platform}Client`, connection: `${platform}/${name}` });
    const current = { config, connector: unusableConnector('The connector is still loading.'), log };
    const channels = new Channels(services.metrics, current, () => this.lease?.renewSoon());
    const incoming = new Incoming(services, current, this.maySpeak);
    const connection = new Connection(services, current, channels, incoming, this.maySpeak);
    const receipts = new Receipts(services, current);
    const gate = { maySpeak: this.maySpeak, mustWait: (channel: string) => connection.isPreparing(channel) };
    const { durable, maxAgeSeconds } = services.config.bus;
    const ageMs = durable ? maxAgeSeconds * 1000 : QUEUE_LIMITS.ageMs;
    const outbox = new Outbox(current, receipts, gate, { ...QUEUE_LIMITS, ageMs });
    connection.on({ sendable: () => outbox.open(), offline: () => outbox.pause() });
    connection.on(incoming.listener);

    this.current = current;
    this.channels = channels;
    this.incoming = incoming;
    this.connection = connection;
    this.receipts = receipts;
    this.outbox = outbox;
    this.check = new Check(outbox, receipts, services);
    this.control = new Control(services, current, channels, () => {
      this.lease?.assertMaySpeak();
      connection.assertOnline();
    });
    this.repeats = new Repeats(receipts);
  }

  static async create(services: Services, config: ConnectionConfig): Promise<Wiring> {
    const wiring = new Wiring(services, config);
    if (services.config.bus.failover) await wiring.addLease();
    if (services.config.bus.durableIncoming) await wiring.addDurableIncoming();
    await wiring.connection.makeConnector();
    return wiring;
  }

  /** Whether waiting could still get a queued message out. */
  get isSending(): boolean {
    const { outbox, storedSends } = this;
    if (!this.connection.mayYetSend) return false;
    if (!storedSends) return outbox.size > 0;
    // Under steady traffic a shutdown would never see the end of new sends, which are stored for the next holder.
    return outbox.isBusy || outbox.hasUnstored || storedSends.hasHeardBefore(this.windingDownSince);
  }

  /** Why this connection is not ready, if it is not. */
  get problem(): string | undefined {
    const { platform, instance, state, lastError } = this.status();
    if (!this.trouble && (state === 'connected' || state === 'standby')) return undefined;
    return `${platform}/${instance} is ${state}${lastError ? `: ${lastError}` : ''}`;
  }

  readonly maySpeak = (): boolean => this.lease?.maySpeak ?? true;

  /** Needs NATS. */
  start(durable: Durable | undefined): void {
    const { current, check, outbox, receipts, repeats, maySpeak } = this;
    const { platform, name: instance } = current.config;
    this.storedSends = durable?.sendsFor(current, { check, outbox, receipts, repeats, maySpeak });
    if (this.storedSends) this.stored.push(this.storedSends);
    this.controlSubscription = this.services.bus.subscribe(
      controlSubject({ platform, instance }),
      (message) => {
        if (this.answers) void this.control.handle(message);
      },
    );
    if (this.lease) this.lease.start();
    else this.hold();
  }

  receive(send: Send): void {
    const { lease, storedSends } = this;
    if (storedSends) storedSends.hear(send);
    else if (this.connection.isClosed)
      this.refuse(send, new GatewayError('not_connected', 'The connection is closed.'));
    else if (lease && lease.role !== 'holder') {
      if (lease.answers) this.refuse(send, lease.unheardError);
    } else if (this.repeats.admit(send)) this.check.submit(send);
  }

  refuse(send: Send, error: GatewayError): void {
    if (this.answers) void this.receipts.issue(send, error);
  }

  /** Called when a shutdown begins, so that `isSending` can come to an end. */
  windDown(drainMs: number): void {
    this.windingDownSince = performance.now();
    if (drainMs <= FINISHING_MS) this.outbox.leaveStored();
    else setTimeout(() => this.outbox.leaveStored(), drainMs - FINISHING_MS).unref();
  }

  async close(reason: string): Promise<void> {
    await this.connection.close();
    // A connector's last answers are on their way to the outbox.
    await new Promise(setImmediate);
    this.storedSends?.stopReading();
    this.outbox.close(new GatewayError('not_connected', reason));
    await Promise.all(this.stored.map((state) => state.close()));
    this.incoming.close();
    await this.lease?.release();
    this.controlSubscription?.unsubscribe();
  }

  status(): ConnectionStatus {
    const { isActive, isClosed } = this.connection;
    const { trouble } = this;
    const status = { ...this.connection.status(), queue: this.outbox.size };
    if (this.lease?.role === 'standby' && !isActive && !isClosed) status.state = 'standby';
    if (trouble) status.lastError = this.services.secrets.mask(trouble);
    return status;
  }

  /** Whether requests are ours to answer. */
  private get answers(): boolean {
    return this.lease?.answers ?? true;
  }

  private get trouble(): string | undefined {
    return this.lease?.trouble.current ?? this.stored.find(({ problem }) => problem)?.problem;
  }

  private async addLease(): Promise<void> {
    const [{ Lease }, { bucket }] = await Promise.all([
      import('./failover/lease.js'),
      this.services.jetStream(),
    ]);
    this.lease = new Lease(this.services, bucket, this.current, this.channels, {
      held: () => this.hold(),
      doubtedTooLong: () => this.leaveNetwork(),
      lost: () => this.standBy(),
    });
  }

  private async addDurableIncoming(): Promise<void> {
    const { services, current, incoming, maySpeak } = this;
    const { DurableIncoming } = await import('./durable/incoming.js');
    this.stored.push(new DurableIncoming(services, await services.jetStream(), current, incoming, maySpeak));
  }

  /** The connection is ours: from the start, after a takeover, or again after a time of doubt. */
  private hold(): void {
    if (this.connection.isClosed) return;
    this.incoming.hold();
    const resumed = (this.resumed ??= Promise.all(this.stored.map((state) => state.resume())));
    this.wantsNetwork = true;
    void resumed.then(() => {
      if (resumed === this.resumed && this.wantsNetwork) void this.connection.setActive(true);
    });
  }

  /** Another replica has the connection. */
  private standBy(): void {
    const reason = 'Another replica took the connection, and has sent the message only if it heard it too.';
    this.leaveNetwork();
    this.resumed = undefined;
    for (const state of this.stored) state.standBy();
    this.incoming.standBy();
    this.outbox.abandon(new GatewayError('outcome_unknown', reason));
  }

  private leaveNetwork(): void {
    this.wantsNetwork = false;
    void this.connection.setActive(false);
  }
}
