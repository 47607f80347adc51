import * as z from 'zod';
import { pause } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import type { Bucket } from '../bus/bucket.js';
import { Trouble } from '../bus/trouble.js';
import type { Channels } from '../connection/channels.js';
import type { Current } from '../connection/current.js';
import type { Services } from '../services.js';

interface LeaseListener {
  /** The lease is ours, for the first time or after a time of doubt. */
  held(): void;
  /** The doubt has lasted so long that we should leave the chat network. The lease may yet come back. */
  doubtedTooLong(): void;
  /** Another replica has, or has had, the lease. */
  lost(): void;
}

const leaseSchema = z.object({
  holder: z.string().nullable(),
  channels: z.object({
    joined: z.array(z.object({ channel: z.string(), key: z.string().optional() })),
    parted: z.array(z.string()),
  }),
});

const RENEW_MS = 1000;
const WATCH_MS = 250;
/** A renewal is good for this long from the moment it was sent. */
const VALID_MS = 4500;
/** A standby takes a lease that it has seen unchanged for this long. By then the holder has stopped speaking. */
const TAKE_AFTER_MS = 6000;
const SUSPECT_AFTER_MS = 3000;
/** As long as chat is held for NATS, so that staying any longer would save nothing. */
const LONGEST_DOUBT_MS = 5 * 60_000;
const SILENT_HOLDER = 'The replica that holds the connection has gone silent';
const NEVER = { monotonic: -Infinity, wall: -Infinity };

/**
 * Decides which replica may speak on one connection. Every write is a compare-and-set, and no two machines' clocks
 * are compared. A holder that cannot renew is in doubt: it may not speak, but nobody is known to have replaced it.
 */
export class Lease {
  /** It is `holder` from a write of ours until we see another's, and so also while in doubt. */
  role: 'undecided' | 'holder' | 'standby' = 'undecided';
  readonly trouble: Trouble;
  private readonly key: string;
  private revision: number | undefined;
  private renewedAt = NEVER;
  private doubtTimer: NodeJS.Timeout | undefined;
  private seen: { revision: number; since: number; unchangedMs: number } | undefined;
  private waker = new AbortController();
  private stopped = false;
  private running = Promise.resolve();

  constructor(
    private readonly services: Pick<Services, 'id' | 'metrics'>,
    private readonly bucket: Bucket,
    private readonly current: Current,
    private readonly channels: Pick<Channels, 'runtime'>,
    private readonly listener: LeaseListener,
  ) {
    this.key = `lease.${current.config.platform}.${current.config.name}`;
    this.trouble = new Trouble(current.log, services.metrics);
  }

  get maySpeak(): boolean {
    return this.sinceRenewalMs < VALID_MS;
  }

  /** Whether requests are ours to answer. A standby speaks up for a holder that seems dead. */
  get answers(): boolean {
    return this.role === 'holder' || this.holderIsSilent;
  }

  /** What a standby tells the sender of a message that is not stored. */
  get unheardError(): GatewayError {
    return new GatewayError('outcome_unknown', `${SILENT_HOLDER}, and may not have heard the message.`);
  }

  /** Throws what the sender of a request should be told, unless we may speak. */
  assertMaySpeak(): void {
    if (this.maySpeak) return;
    // It may only have lost JetStream, and still act on what it hears.
    if (this.holderIsSilent) throw new GatewayError('timeout', `${SILENT_HOLDER}.`);
    throw new GatewayError('not_connected', 'This replica does not hold the connection.');
  }

  start(): void {
    this.running = this.run();
  }

  renewSoon(): void {
    this.waker.abort();
  }

  /** Call it once off the chat network: a standby takes a released lease at once. */
  async release(): Promise<void> {
    this.stopped = true;
    this.waker.abort();
    await this.running;
    this.invalidate();
    if (this.role !== 'holder' || this.revision === undefined) return;
    this.role = 'undecided';
    await this.bucket
      .put(this.key, { holder: null, channels: this.channels.runtime }, this.revision)
      .catch((error: unknown) => this.trouble.met(error));
  }

  /** The monotonic clock stands still while a machine is suspended, and the wall clock can be set back. */
  private get sinceRenewalMs(): number {
    return Math.max(performance.now() - this.renewedAt.monotonic, Date.now() - this.renewedAt.wall);
  }

  private get holderIsSilent(): boolean {
    return this.role === 'standby' && (this.seen?.unchangedMs ?? 0) > SUSPECT_AFTER_MS;
  }

  private async run(): Promise<void> {
    while (!this.stopped) {
      this.waker = new AbortController();
      // A bucket that was made anew gives out the same revisions again, so an old one proves nothing.
      if (!this.maySpeak) this.revision = undefined;
      try {
        await (this.revision === undefined ? this.look() : this.write(this.revision));
        this.trouble.over();
      } catch (error) {
        // A write that timed out may have happened. And while the store is away, a live holder cannot renew.
        this.revision = undefined;
        if (this.seen) Object.assign(this.seen, { revision: -1, unchangedMs: 0 });
        this.trouble.met(error);
      }
      await pause(this.revision === undefined ? WATCH_MS : RENEW_MS, this.waker.signal);
    }
  }

  private async look(): Promise<void> {
    const { value, revision } = await this.bucket.get(this.key, leaseSchema);
    const isFirstLook = !this.seen;
    const unchangedMs = this.see(revision);
    if (value?.holder === this.services.id) {
      await this.write(revision);
    } else if (!value && this.role === 'holder') {
      // The key has vanished. Another replica may have replaced us before that, so its last renewal must run out.
      // Of two in doubt, the one that renewed last writes first. Both come before a standby.
      const waitMs = VALID_MS + Math.min(this.sinceRenewalMs / 60, RENEW_MS);
      if (this.sinceRenewalMs < TAKE_AFTER_MS || unchangedMs > waitMs) await this.write(revision);
    } else {
      if (this.role === 'holder') this.lose();
      // The channels are kept for the case that the key vanishes, and its holder with it.
      if (value) this.channels.runtime = value.channels;
      // A key that has vanished may still have a holder who does not know yet.
      const isFree = value ? value.holder === null : isFirstLook;
      if (!isFree && unchangedMs < TAKE_AFTER_MS) this.role = 'standby';
      else if (!this.stopped) await this.write(revision);
    }
  }

  /** Returns for how long we have seen this revision. */
  private see(revision: number): number {
    const now = performance.now();
    if (this.seen?.revision !== revision) this.seen = { revision, since: now, unchangedMs: 0 };
    return (this.seen.unchangedMs = now - this.seen.since);
  }

  private async write(revision: number): Promise<void> {
    const sentAt = { monotonic: performance.now(), wall: Date.now() };
    const record = { holder: this.services.id, channels: this.channels.runtime };
    this.revision = await this.bucket.put(this.key, record, revision);
    const couldSpeak = this.maySpeak;
    this.renewedAt = sentAt;
    this.role = 'holder';
    if (this.seen) this.seen.revision = -1;
    clearTimeout(this.doubtTimer);
    this.doubtTimer = setTimeout(() => this.doubt(), VALID_MS - this.sinceRenewalMs);
    if (couldSpeak || this.sinceRenewalMs >= VALID_MS) return;
    this.current.log.info('This replica holds the connection');
    this.listener.held();
  }

  private doubt(): void {
    const { log } = this.current;
    log.warn('The lease could not be renewed in time, so this replica only listens for now');
    this.doubtTimer = setTimeout(() => {
      log.warn('The lease is still in doubt, so this replica leaves the chat network');
      this.listener.doubtedTooLong();
    }, LONGEST_DOUBT_MS);
  }

  private lose(): void {
    this.role = 'standby';
    this.invalidate();
    this.current.log.warn('Another replica has taken the connection');
    this.listener.lost();
  }

  private invalidate(): void {
    clearTimeout(this.doubtTimer);
    this.renewedAt = NEVER;
  }
}
