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
import { Incoming } from './incoming/incoming.js';
import { Check } from './outgoing/check.js';
import type { Destination } from './outgoing/intake.js';
import { Outbox } from './outgoing/outbox.js';
import { Receipts } from './outgoing/receipts.js';
import type { Send } from './outgoing/send.js';
import type { Services } from './services.js';
import { SoleTenure, type Tenure } from './tenure.js';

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
  private tenure: Tenure;
  private controlSubscription: Listening | undefined;

  private constructor(
    private readonly services: Services,
    config: ConnectionConfig,
  ) {
    const { platform, name } = config;
    const log = services.log.with({ producer: `${platform}Client`, connection: `${platform}/${name}` });
    const current = { config, connector: unusableConnector('The connector is still loading.'), log };
    const channels = new Channels(services.metrics, current, () => this.tenure.channelsChanged());
    const incoming = new Incoming(services, current, this.maySpeak);
    const connection = new Connection(services, current, channels, incoming, this.maySpeak);
    const receipts = new Receipts(services, current);
    const gate = { maySpeak: this.maySpeak, mustWait: (channel: string) => connection.isPreparing(channel) };
    const outbox = new Outbox(current, receipts, gate, QUEUE_LIMITS);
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
      this.tenure.assertValid();
      connection.assertOnline();
    });
    this.tenure = new SoleTenure(this);
  }

  static async create(services: Services, config: ConnectionConfig): Promise<Wiring> {
    const wiring = new Wiring(services, config);
    await wiring.connection.makeConnector();
    return wiring;
  }

  /** Whether waiting could still get a queued message out. */
  get isSending(): boolean {
    return this.connection.mayYetSend && this.tenure.hasWorkLeft;
  }

  /** Why this connection is not ready, if it is not. */
  get problem(): string | undefined {
    const { platform, instance, state, lastError } = this.status();
    if (!this.tenure.trouble && (state === 'connected' || state === 'standby')) return undefined;
    return `${platform}/${instance} is ${state}${lastError ? `: ${lastError}` : ''}`;
  }

  readonly maySpeak = (): boolean => this.tenure.isValid;

  /** Needs NATS. */
  start(tenure = this.tenure): void {
    const { platform, name: instance } = this.current.config;
    this.tenure = tenure;
    this.controlSubscription = this.services.bus.subscribe(
      controlSubject({ platform, instance }),
      (message) => {
        if (tenure.answers) void this.control.handle(message);
      },
    );
    tenure.begin();
  }

  receive(send: Send): void {
    if (this.connection.isClosed)
      this.tenure.decline(send, new GatewayError('not_connected', 'The connection is closed.'));
    else this.tenure.receive(send);
  }

  refuse(send: Send, error: GatewayError): void {
    if (this.tenure.answers) void this.receipts.issue(send, error);
  }

  /** Called when a shutdown begins, so that `isSending` can come to an end. */
  windDown(drainMs: number): void {
    this.tenure.windDown(drainMs);
  }

  async close(reason: string): Promise<void> {
    await this.connection.close();
    this.incoming.catchUp?.close();
    // A connector's last answers are on their way to the outbox.
    await new Promise(setImmediate);
    this.outbox.close(new GatewayError('not_connected', reason));
    await this.tenure.end();
    this.controlSubscription?.unsubscribe();
  }

  status(): ConnectionStatus {
    const { isActive, isClosed } = this.connection;
    const { trouble, isStandby } = this.tenure;
    const status = { ...this.connection.status(), queue: this.outbox.size };
    if (isStandby && !isActive && !isClosed) status.state = 'standby';
    if (trouble) status.lastError = this.services.secrets.mask(trouble);
    return status;
  }
}
