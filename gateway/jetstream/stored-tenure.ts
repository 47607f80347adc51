import { withDeadline } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import type { RuntimeChannels } from '../connection/channels.js';
import type { BusConfig } from '../config/schema.js';
import type { Services } from '../services.js';
import type { Send } from '../outgoing/send.js';
import type { Tenant, Tenure } from '../tenure.js';
import { Lease } from './lease.js';
import type { Store } from './store.js';
import { StreamReader } from './stream-reader.js';
import { Trouble } from './trouble.js';

const LAST_WRITE_MS = 1000;
/** The end of a shutdown is for finishing what was begun, which the next holder would otherwise repeat. */
const FINISHING_MS = 2000;
const SILENT_HOLDER = 'The replica that holds the connection has gone silent';

/** A connection under `bus.durable`, `bus.failover` or both. */
export class StoredTenure implements Tenure {
  private readonly lease: Lease | undefined;
  private reader: StreamReader | undefined;
  private placed = Promise.resolve();
  private holding = false;
  private windingDownSince = Infinity;

  constructor(
    private readonly services: Services,
    private readonly store: Store,
    private readonly parts: Tenant,
    private readonly features: BusConfig,
  ) {
    const { platform, name } = parts.current.config;
    if (features.failover)
      this.lease = new Lease(
        store,
        `lease.${platform}.${name}`,
        services.id,
        this,
        new Trouble(parts.current.log, services.metrics),
      );
  }

  get isValid(): boolean {
    return this.lease?.isValid ?? true;
  }

  get isStandby(): boolean {
    return this.lease?.isStandby ?? false;
  }

  get trouble(): string | undefined {
    return this.lease?.trouble.current ?? this.reader?.trouble.current;
  }

  /** A standby speaks up for a holder that seems dead, so that callers are not left waiting. */
  get answers(): boolean {
    return !this.lease || this.lease.isOurs || this.lease.holderIsSilent;
  }

  get hasWorkLeft(): boolean {
    const { outbox } = this.parts;
    // Under steady traffic a shutdown would never see the end of new sends, which are stored for the next holder.
    const isUnverified = this.reader?.witnesses.hasHeardBefore(this.windingDownSince) ?? false;
    return outbox.isBusy || outbox.hasUnstored || isUnverified;
  }

  begin(): void {
    if (this.lease) this.lease.start();
    else this.acquired(undefined);
  }

  assertValid(): void {
    if (this.isValid) return;
    // It may only have lost JetStream, and still act on what it hears.
    if (this.lease?.holderIsSilent) throw new GatewayError('timeout', `${SILENT_HOLDER}.`);
    throw new GatewayError('not_connected', 'This replica does not hold the connection.');
  }

  receive(send: Send): void {
    if (this.features.durable) this.reader?.hear(send);
    else if (this.lease?.isOurs) this.parts.check.submit(send);
    else
      this.decline(
        send,
        new GatewayError('outcome_unknown', `${SILENT_HOLDER}, and may not have heard the message.`),
      );
  }

  decline(send: Send, error: GatewayError): void {
    if (this.answers && !this.features.durable) void this.parts.receipts.issue(send, error);
  }

  channelsChanged(): void {
    this.lease?.renewSoon();
  }

  windDown(drainMs: number): void {
    this.windingDownSince = performance.now();
    const { outbox } = this.parts;
    if (drainMs <= FINISHING_MS) outbox.leaveStored();
    else setTimeout(() => outbox.leaveStored(), drainMs - FINISHING_MS).unref();
  }

  async end(): Promise<void> {
    const late = (): Error => new Error('the last write took too long');
    const { reader } = this;
    if (reader)
      await withDeadline(reader.flush(), LAST_WRITE_MS, late).catch((error: unknown) =>
        reader.trouble.met(error),
      );
    reader?.reportUnverified();
    this.stopReading();
    await this.lease?.release();
  }

  channels(): RuntimeChannels {
    return this.parts.channels.runtime;
  }

  acquired(inherited: RuntimeChannels | undefined): void {
    if (inherited) this.parts.channels.runtime = inherited;
    if (this.holding) return;
    this.holding = true;
    if (this.lease) this.parts.current.log.info('This replica holds the connection');
    if (this.features.durable && !this.reader) {
      this.reader = new StreamReader(this.services, this.store, this.parts);
      this.placed = this.reader.start();
    }
    void this.placed.then(() => this.parts.connection.setActive(this.holding));
  }

  lapsed(): void {
    this.holding = false;
    this.parts.current.log.warn(
      'The lease could not be renewed in time, so this replica leaves the chat network',
    );
    void this.parts.connection.setActive(false);
  }

  lost(): void {
    this.holding = false;
    this.parts.current.log.warn('Another replica has taken the connection');
    void this.parts.connection.setActive(false);
    this.stopReading();
    const reason = 'Another replica took the connection, and has sent the message only if it heard it too.';
    this.parts.outbox.abandon(new GatewayError('outcome_unknown', reason));
  }

  private stopReading(): void {
    this.reader?.stop();
    this.reader = undefined;
  }
}
