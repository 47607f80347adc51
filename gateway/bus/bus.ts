import { type ConnectionOptions, Events, headers, type Msg, type NatsConnection } from 'nats';
import type { Logger } from '../../shared/connector.js';
import { pause, withDeadline } from '../../shared/deadline.js';
import { describeError, GatewayError } from '../../shared/errors.js';
import { QUEUE_LIMITS } from './limits.js';
import type { Tally } from '../telemetry/counts.js';
import type { Metrics } from '../telemetry/metrics.js';
import { dial } from './dial.js';
import { Held } from './held.js';
import { Refusals } from './refusals.js';
import { roundTrip, STALL_MS } from './round-trip.js';
import { type Listening, Subscriptions } from './subscriptions.js';

interface Publication {
  subject: string;
  data: Uint8Array;
  tally: Tally;
  /** Becomes the `Nats-Msg-Id` header. */
  id?: string;
}

/** After an outage, the router and the modules need a moment to subscribe again. */
const GRACE_MS = 3000;
const MOST_COMPLAINTS = 100;
const TICK_MS = 250;
/** Room for the header, which counts towards the server's limit. */
const HEADER_BYTES = 128;

/** The connection to NATS. What cannot be published now is held, and what may have been lost is counted. */
export class Bus {
  isUp = false;
  /** When the present link to NATS was made, on the clock of `performance.now()`. */
  upSince = 0;
  inboxPrefix: string | undefined;
  private readonly subscriptions: Subscriptions;
  private readonly refusals: Refusals;
  private nats: NatsConnection | undefined;
  private readonly chat = new Held<Publication>(QUEUE_LIMITS, () => this.dropped++);
  private readonly reports = new Held<Publication>(QUEUE_LIMITS, () => this.dropped++);
  private dropped = 0;
  private graceUntil = 0;
  private holding = true;
  /** Published, and not yet followed by the answer to a ping. */
  private unconfirmedChat = 0;
  private unconfirmedReports: Publication[] = [];
  private pingSentAt: number | undefined;
  /** We are leaving a server by our own choice, so those who listen to us have not been away. */
  private isMoving = false;
  private readonly complaints = new Set<string>();
  private readonly ticker = setInterval(() => this.tick(), TICK_MS);

  constructor(
    private readonly log: Logger,
    private readonly metrics: Metrics,
  ) {
    this.subscriptions = new Subscriptions(log, metrics);
    this.refusals = new Refusals(metrics);
  }

  get connection(): NatsConnection {
    if (!this.nats) throw new GatewayError('not_connected', 'NATS is not connected yet.');
    return this.nats;
  }

  get maxPayload(): number {
    return (this.nats?.info?.max_payload ?? 1024 * 1024) - HEADER_BYTES;
  }

  /** Whether chat is being held: NATS is away or slow, or has only just returned. */
  get isHolding(): boolean {
    return this.holding;
  }

  get heldCount(): number {
    return this.chat.length;
  }

  get problems(): string[] {
    const refusals = [...this.subscriptions.refused].map((each) => `NATS refuses a subscription to ${each}`);
    return this.isUp ? [...refusals, ...this.refusals.problems] : ['NATS is not connected'];
  }

  /** Resolves at the first connection, or when `signal` aborts. */
  async connect(options: ConnectionOptions, signal: AbortSignal): Promise<void> {
    this.inboxPrefix = options.inboxPrefix;
    this.nats = await dial(options, signal, (reason) =>
      this.complain(`Waiting for NATS at ${String(options.servers)}: ${reason}`),
    );
    if (!this.nats) return;
    this.cameUp(0);
    void this.follow(this.nats, options);
  }

  subscribe(subject: string, handle: (message: Msg) => void): Listening {
    return this.subscriptions.add(this.connection, subject, handle);
  }

  /** Resolves when all that has come so far has reached its subscriber, which takes a moment during a move. */
  async passedOn(): Promise<void> {
    await this.subscriptions.secondLink?.passedOn();
  }

  /** At most once, since a repeat would run a command twice. `data` must not pass `maxPayload`. */
  publishChat(publication: Publication): void {
    if (this.holding) this.chat.add(publication, performance.now());
    else if (this.write(publication)) this.unconfirmedChat++;
  }

  /**
   * For receipts and other news that is harmless to repeat, and so is sent again if it may have been lost.
   * Someone who has asked since NATS came back is known to be listening, and need not wait.
   */
  report(type: string, subject: string, payload: object, askedAt = -Infinity): void {
    const data = Buffer.from(JSON.stringify(payload));
    this.publishReport({ subject, data, tally: this.metrics.publishTally(type) }, askedAt);
  }

  /** For an answer that is worthless later. */
  answer(type: string, subject: string, json: string): void {
    const publication = { subject, data: Buffer.from(json), tally: this.metrics.publishTally(type) };
    if (this.isUp) this.write(publication);
    else if (this.isMoving) this.reports.add(publication, performance.now());
  }

  async roundTrip(): Promise<void> {
    if (this.isUp) await roundTrip(this.connection);
  }

  async close(): Promise<void> {
    clearInterval(this.ticker);
    if (this.isUp) this.release(Infinity);
    this.dropped += this.chat.takeAll().length + this.reports.takeAll().length;
    this.reportDrops();
    const { nats, isUp } = this;
    this.isUp = false;
    if (!nats) return;
    if (isUp) await withDeadline(nats.drain(), 2000, () => new Error('late')).catch(() => this.wentDown());
    await nats.close();
  }

  private publishReport(publication: Publication, askedAt = -Infinity): void {
    const now = performance.now();
    const isAwaited = this.isUp && askedAt > this.upSince && !this.isStalled(now);
    if (this.holding && !isAwaited) this.reports.add(publication, now);
    else if (this.write(publication)) this.unconfirmedReports.push(publication);
  }

  private write({ subject, data, tally, id }: Publication): boolean {
    try {
      const options = id === undefined ? undefined : { headers: headers() };
      options?.headers.set('Nats-Msg-Id', id ?? '');
      this.connection.publish(subject, data, options);
      tally.count++;
      this.refusals.published(subject);
      return true;
    } catch (error) {
      this.metrics.errors.inc({ type: 'internal', operation: 'publish' });
      this.log.error(`Cannot publish on NATS: ${describeError(error)}`);
      return false;
    }
  }

  private async follow(nats: NatsConnection, options: ConnectionOptions): Promise<void> {
    for await (const { type, data, permissionContext: refused } of nats.status()) {
      if (type === Events.Disconnect) this.wentDown();
      else if (type === Events.Reconnect) this.cameUp(this.isMoving ? 0 : GRACE_MS);
      else if (type === Events.LDM) void this.move(nats, options);
      else if (type === Events.Error) {
        this.metrics.errors.inc({ type: refused ? 'forbidden' : 'internal', operation: 'nats' });
        if (refused?.operation === 'publish') this.refusals.refused(refused.subject);
        this.complain(
          refused
            ? `NATS refused a ${refused.operation} under ${refused.subject.split('.', 3).join('.')}`
            : `NATS reported ${JSON.stringify(data)}`,
        );
      }
    }
    this.isUp = false;
  }

  /** For a server that has announced lame duck mode, and will soon close our link. */
  private async move(nats: NatsConnection, options: ConnectionOptions): Promise<void> {
    const { upSince } = this;
    const reconnect = async (): Promise<void> => {
      if (this.upSince !== upSince || !this.isUp) return;
      const deadline = (this.graceUntil = performance.now() + GRACE_MS);
      this.holding = this.isMoving = true;
      await this.roundTrip();
      await this.confirm(performance.now());
      await nats.reconnect();
      while (this.upSince === upSince && performance.now() < deadline) await pause(10);
    };
    try {
      this.log.info('The NATS server is shutting down, so we move to another');
      await (await import('./move.js')).moveToAnotherServer(nats, options, this.subscriptions, reconnect);
    } catch (error) {
      this.log.warn(`Cannot move to another NATS server: ${describeError(error)}`);
    }
    this.isMoving = false;
  }

  private cameUp(graceMs: number): void {
    this.log.info(`Connected to NATS at ${this.connection.getServer()}`);
    this.isUp = true;
    this.isMoving = false;
    this.complaints.clear();
    this.refusals.clear();
    this.upSince = performance.now();
    this.graceUntil = this.upSince + graceMs;
    this.release(this.upSince);
  }

  private wentDown(): void {
    this.isUp = false;
    this.holding = true;
    this.pingSentAt = undefined;
    if (!this.isMoving) this.log.warn('Lost the connection to NATS');
    if (this.unconfirmedChat > 0) {
      this.metrics.drops.inc({ reason: 'unconfirmed' }, this.unconfirmedChat);
      this.log.warn(`${this.unconfirmedChat} incoming messages may not have reached NATS`);
    }
    this.unconfirmedChat = 0;
    for (const publication of this.unconfirmedReports.splice(0)) this.publishReport(publication);
  }

  private tick(): void {
    const now = performance.now();
    this.chat.expire(now);
    this.reports.expire(now);
    this.reportDrops();
    if (!this.isUp) return;
    if (this.isStalled(now)) this.holding = true;
    else this.release(now);
    if (this.pingSentAt === undefined && this.unconfirmedChat + this.unconfirmedReports.length > 0) {
      void this.confirm(now);
    }
  }

  private async confirm(now: number): Promise<void> {
    const chat = this.unconfirmedChat;
    const reports = this.unconfirmedReports.length;
    this.pingSentAt = now;
    await this.connection.flush().then(
      () => {
        this.unconfirmedChat = Math.max(this.unconfirmedChat - chat, 0);
        this.unconfirmedReports.splice(0, reports);
        this.refusals.confirmed(now);
      },
      () => undefined,
    );
    if (this.pingSentAt === now) this.pingSentAt = undefined;
  }

  private isStalled(now: number): boolean {
    return now - (this.pingSentAt ?? now) > STALL_MS;
  }

  private release(now: number): void {
    if (!this.holding || now < this.graceUntil) return;
    this.holding = false;
    for (const publication of this.reports.takeAll()) this.publishReport(publication);
    for (const publication of this.chat.takeAll()) this.publishChat(publication);
  }

  private reportDrops(): void {
    if (this.dropped === 0) return;
    this.metrics.drops.inc({ reason: 'nats_away' }, this.dropped);
    this.log.warn(`Dropped ${this.dropped} messages that were waiting for NATS`);
    this.dropped = 0;
  }

  /** The same trouble is logged once, however often it comes back. */
  private complain(message: string): void {
    if (this.complaints.size > MOST_COMPLAINTS) this.complaints.clear();
    if (!this.complaints.has(message)) this.log.warn(message);
    this.complaints.add(message);
  }
}
