import * as z from 'zod';
import { pause } from '../../shared/deadline.js';
import type { RuntimeChannels } from '../connection/channels.js';
import type { Store } from './store.js';
import type { Trouble } from './trouble.js';

interface LeaseOwner {
  channels(): RuntimeChannels;
  /** `inherited` is given when another replica has held the lease since we last did. */
  acquired(inherited: RuntimeChannels | undefined): void;
  /** We could not renew in time, and must leave the chat network. The lease may yet come back. */
  lapsed(): void;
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
/** A standby takes a lease that it has seen unchanged for this long. The difference is the holder's time to leave. */
const TAKE_AFTER_MS = 6000;
const SUSPECT_AFTER_MS = 3000;

/** One connection's lease. Every write is a compare-and-set, and no two machines' clocks are compared. */
export class Lease {
  /** The last write that we know of was ours. */
  isOurs = false;
  isStandby = false;
  private revision: number | undefined;
  private renewedAt = { monotonic: -Infinity, wall: -Infinity };
  private lapseTimer: NodeJS.Timeout | undefined;
  private seen: { revision: number; since: number; unchangedMs: number } | undefined;
  private waker = new AbortController();
  private stopped = false;
  private running = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly key: string,
    private readonly holder: string,
    private readonly owner: LeaseOwner,
    readonly trouble: Trouble,
  ) {}

  /** The monotonic clock stands still while a machine is suspended, and the wall clock can be set back. */
  get isValid(): boolean {
    const { monotonic, wall } = this.renewedAt;
    return performance.now() - monotonic < VALID_MS && Date.now() - wall < VALID_MS;
  }

  get holderIsSilent(): boolean {
    return this.isStandby && (this.seen?.unchangedMs ?? 0) > SUSPECT_AFTER_MS;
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
    if (!this.isOurs || this.revision === undefined) return;
    this.isOurs = false;
    await this.store
      .put(this.key, { holder: null, channels: this.owner.channels() }, this.revision)
      .catch((error: unknown) => this.trouble.met(error));
  }

  private async run(): Promise<void> {
    while (!this.stopped) {
      this.waker = new AbortController();
      try {
        await (this.revision === undefined ? this.look() : this.write(this.revision, undefined));
        this.trouble.over();
      } catch (error) {
        // A write that timed out may have happened. And while the store is away, a live holder cannot renew.
        this.revision = undefined;
        if (this.seen) this.seen.revision = -1;
        this.trouble.met(error);
      }
      await pause(this.revision === undefined ? WATCH_MS : RENEW_MS, this.waker.signal);
    }
  }

  private async look(): Promise<void> {
    const { value, revision } = await this.store.get(this.key, leaseSchema);
    if (value ? value.holder === this.holder : this.isOurs) {
      await this.write(revision, this.isOurs ? undefined : value?.channels);
      return;
    }
    if (this.isOurs) {
      this.isOurs = false;
      this.invalidate();
      this.owner.lost();
    }
    // A key that has vanished, as with its bucket, may still have a holder who does not know yet.
    const free = value ? value.holder === null : !this.seen;
    const now = performance.now();
    if (this.seen?.revision !== revision) this.seen = { revision, since: now, unchangedMs: 0 };
    this.seen.unchangedMs = now - this.seen.since;
    if (!free && this.seen.unchangedMs < TAKE_AFTER_MS) this.isStandby = true;
    else if (!this.stopped) await this.write(revision, value?.channels);
  }

  private async write(revision: number, inherited: RuntimeChannels | undefined): Promise<void> {
    const sentAt = { monotonic: performance.now(), wall: Date.now() };
    const record = { holder: this.holder, channels: inherited ?? this.owner.channels() };
    this.revision = await this.store.put(this.key, record, revision);
    this.renewedAt = sentAt;
    this.isOurs = true;
    this.isStandby = false;
    clearTimeout(this.lapseTimer);
    this.lapseTimer = setTimeout(() => this.owner.lapsed(), sentAt.monotonic + VALID_MS - performance.now());
    this.owner.acquired(inherited);
  }

  private invalidate(): void {
    clearTimeout(this.lapseTimer);
    this.renewedAt = { monotonic: -Infinity, wall: -Infinity };
  }
}
