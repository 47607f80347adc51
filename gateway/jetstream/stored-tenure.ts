import { withDeadline } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import type { RuntimeChannels } from '../channels.js';
import type { BusConfig } from '../config/schema.js';
import type { Connection } from '../connection.js';
import type { Host } from '../host.js';
import type { Send } from '../outgoing/send.js';
import type { Tenure } from '../tenure.js';
import { Lease } from './lease.js';
import { describeTrouble, type Store } from './store.js';
import { StreamReader } from './stream-reader.js';

const LAST_WRITE_MS = 1000;
/** The end of a shutdown is for finishing what was begun, which the next holder would otherwise repeat. */
const FINISHING_MS = 2000;
const REPEAT_LOG_MS = 60_000;

/** A connection under `bus.durable`, `bus.failover` or both. */
export class StoredTenure implements Tenure {
  trouble: string | undefined;
  private readonly lease: Lease | undefined;
  private reader: StreamReader | undefined;
  private placed = Promise.resolve();
  private logged: { trouble: string; at: number } | undefined;
  private holding = false;
  private windingDown = false;

  constructor(
    private readonly host: Host,
    private readonly store: Store,
    private readonly connection: Connection,
    private readonly features: BusConfig,
  ) {
    const { platform, name } = connection.config;
    if (features.failover) this.lease = new Lease(store, `lease.${platform}.${name}`, host.id, this);
  }

  get isValid(): boolean {
    return this.lease?.isValid ?? true;
  }

  get isStandby(): boolean {
    return this.lease?.isStandby ?? false;
  }

  /** A standby speaks up for a holder that seems dead, so that callers are not left waiting. */
  get answers(): boolean {
    return !this.lease || this.lease.isOurs || this.lease.holderIsSilent;
  }

  get hasWorkLeft(): boolean {
    const { outbox } = this.connection.dispatch;
    return outbox.isBusy || outbox.hasUnstored || (this.reader?.unverified ?? 0) > 0;
  }

  begin(): void {
    if (this.lease) this.lease.start();
    else this.acquired(undefined);
  }

  receive(send: Send): void {
    if (this.features.durable) {
      // Under steady traffic a shutdown would never see the end of new sends, which are stored for the next holder.
      if (!this.windingDown) this.reader?.hear(send);
    } else if (this.lease?.isOurs) this.connection.dispatch.submit(send);
    else this.decline(send, new GatewayError('not_connected', 'No replica holds the connection right now.'));
  }

  decline(send: Send, error: GatewayError): void {
    if (this.answers && !this.features.durable) this.connection.dispatch.refuse(send, error);
  }

  channelsChanged(): void {
    this.lease?.renewSoon();
  }

  windDown(drainMs: number): void {
    this.windingDown = true;
    const { outbox } = this.connection.dispatch;
    if (drainMs <= FINISHING_MS) outbox.leaveStored();
    else setTimeout(() => outbox.leaveStored(), drainMs - FINISHING_MS).unref();
  }

  async end(): Promise<void> {
    const late = (): Error => new Error('the last write took too long');
    const troubled = (error: unknown): void => this.troubled(error);
    if (this.reader) await withDeadline(this.reader.flush(), LAST_WRITE_MS, late).catch(troubled);
    this.stopReading();
    await this.lease?.release();
  }

  channels(): RuntimeChannels {
    return this.connection.channels.runtime;
  }

  acquired(inherited: RuntimeChannels | undefined): void {
    if (inherited) this.connection.channels.runtime = inherited;
    if (this.holding) return;
    this.holding = true;
    if (this.lease) this.connection.log.info('This replica holds the connection');
    if (this.features.durable && !this.reader) {
      this.reader = new StreamReader(this.store, this.connection, this.host.metrics, this);
      this.placed = this.reader.start();
    }
    void this.placed.then(() => this.connection.setActive(this.holding));
  }

  lapsed(): void {
    this.holding = false;
    this.connection.log.warn(
      'The lease could not be renewed in time, so this replica leaves the chat network',
    );
    void this.connection.setActive(false);
  }

  lost(): void {
    this.holding = false;
    this.connection.log.warn('Another replica has taken the connection');
    void this.connection.setActive(false);
    this.stopReading();
    const reason = 'Another replica took the connection, and has sent the message only if it heard it too.';
    this.connection.dispatch.outbox.abandon(new GatewayError('outcome_unknown', reason));
  }

  troubled(error: unknown): void {
    const trouble = describeTrouble(error);
    this.host.metrics.errors.inc({ type: 'not_connected', operation: 'jetstream' });
    this.trouble = trouble;
    if (trouble === this.logged?.trouble && performance.now() - this.logged.at < REPEAT_LOG_MS) return;
    this.logged = { trouble, at: performance.now() };
    this.connection.log.warn(trouble);
  }

  recovered(): void {
    this.trouble = undefined;
  }

  private stopReading(): void {
    const unverified = this.reader?.unverified ?? 0;
    if (unverified > 0) this.connection.log.warn(`${unverified} messages are left to the stream, unverified`);
    this.reader?.stop();
    this.reader = undefined;
  }
}
