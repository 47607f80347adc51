import type { Connector, OutgoingMessage } from '../../shared/connector.js';
import { GatewayError, toGatewayError } from '../../shared/errors.js';
import { Queue } from '../../shared/queue.js';
import type { QueueLimits } from '../limits.js';
import { type Delivery, Job, type Outcome, type Part } from './job.js';
import { Jobs } from './jobs.js';

export interface OutboxOwner {
  readonly connector: Connector;
  /** Whether this replica may send right now. */
  readonly isHolder: boolean;
  /** Throws a retryable error while it may not. */
  readonly fence: () => void;
}

/** One channel's parts, in order. */
interface Lane {
  key: string;
  waiting: Queue<Part>;
  /** Parts with the connector, or whose outcome is still being stored. */
  busy: number;
  /** Parts that came back unsent. They go first again, once nothing is busy. */
  returned: Part[];
  waitMs: number;
  timer: NodeJS.Timeout | undefined;
}

const SWEEP_MS = 1000;
const RETRY_MS = 250;
const MOST_RESENDS = 3;
/** How long the connector has to say whether a message that has just expired went out. */
const ANSWER_WAIT_MS = 30_000;

/** Holds one connection's messages until the platform has taken them. Channels do not wait for each other. */
export class Outbox {
  private readonly lanes = new Map<string, Lane>();
  private readonly jobs = new Jobs();
  private isOpen = false;
  private leavingStored = false;
  private readonly sweeper = setInterval(() => this.expire(performance.now()), SWEEP_MS);

  constructor(
    private readonly owner: OutboxOwner,
    private readonly limits: QueueLimits,
  ) {}

  get size(): number {
    return this.jobs.size;
  }

  /** Whether any part is with the connector, or has an outcome that is not yet stored. */
  get isBusy(): boolean {
    return [...this.lanes.values()].some((lane) => lane.busy > 0);
  }

  /** Whether anything here would be lost with the process. */
  get hasUnstored(): boolean {
    return [...this.jobs].some(({ delivery }) => delivery.storedAs === undefined);
  }

  hasRoomFor(bytes: number): boolean {
    return this.jobs.size < this.limits.messages && this.jobs.bytes + bytes <= this.limits.bytes;
  }

  /** Throws if the message is refused. Otherwise `delivery.settle` is called later. */
  add(message: OutgoingMessage, delivery: Delivery): void {
    const { connector, fence } = this.owner;
    if (performance.now() - delivery.receivedAt > this.limits.ageMs) throw this.expired();
    if (!this.hasRoomFor(message.text.length)) throw this.full();
    const key = connector.channelKey?.(message.channel) ?? message.channel;
    const job = new Job(message, delivery, key, connector.render?.(message) ?? [message.text], fence);
    if (job.parts.length === 0) throw new GatewayError('invalid_request', 'The text has nothing to show.');
    if (!this.hasRoomFor(job.bytes)) throw this.full();

    const lane = this.laneFor(key);
    this.jobs.add(job);
    for (const part of job.parts) lane.waiting.push(part);
    this.pump(lane);
  }

  open(): void {
    this.expire(performance.now());
    this.isOpen = true;
    for (const lane of this.lanes.values()) this.pump(lane);
  }

  pause(): void {
    this.isOpen = false;
  }

  /** Starts no more stored messages, which the next holder will read, unless one in memory waits behind them. */
  leaveStored(): void {
    this.leavingStored = true;
  }

  /** Fails all that is left. A stored message is only forgotten, since it will be read again. */
  abandon(error: GatewayError): void {
    for (const job of this.jobs) {
      if (job.delivery.storedAs === undefined) this.giveUp(job, error);
      else this.forget(job);
    }
    for (const lane of this.lanes.values()) clearTimeout(lane.timer);
    this.lanes.clear();
  }

  close(error: GatewayError): void {
    this.pause();
    this.abandon(error);
    clearInterval(this.sweeper);
  }

  expire(now: number): void {
    const lanes = new Set<Lane>();
    for (const job of this.jobs) {
      const overdueMs = now - job.delivery.receivedAt - this.limits.ageMs;
      if (overdueMs <= 0) break;
      // Another replica may have sent it while we were paused or cut off.
      if (job.delivery.storedAs !== undefined && !this.owner.isHolder) continue;
      job.expiry ??= this.expired();
      if (job.isHandedOver && overdueMs < ANSWER_WAIT_MS) continue;
      const lane = this.laneFor(job.laneKey);
      this.giveUp(job, job.expiry);
      // A connector that never answers must not block the channel for ever.
      for (const part of job.parts.filter((each) => each.handedOver)) this.takeBack(lane, part);
      lanes.add(lane);
    }
    for (const lane of lanes) this.pump(lane);
  }

  private laneFor(key: string): Lane {
    let lane = this.lanes.get(key);
    if (!lane) {
      lane = { key, waiting: new Queue(), busy: 0, returned: [], waitMs: 0, timer: undefined };
      this.lanes.set(key, lane);
    }
    return lane;
  }

  private pump(lane: Lane): void {
    if (lane.returned.length > 0) {
      if (lane.busy === 0) this.requeue(lane);
      return;
    }
    const window = this.owner.connector.sendWindow ?? 1;
    for (let part = lane.waiting.first; part; part = lane.waiting.first) {
      if (!part.job.settled) {
        if (!this.isOpen || lane.timer || lane.busy >= window) return;
        if (this.leavingStored && part.index === 0 && !this.hasUnstored) return;
      }
      lane.waiting.shift();
      if (!part.job.settled) void this.send(lane, part);
    }
    if (lane.busy === 0 && this.lanes.get(lane.key) === lane) {
      clearTimeout(lane.timer);
      this.lanes.delete(lane.key);
    }
  }

  private requeue(lane: Lane): void {
    const lastFirst = lane.returned.splice(0).sort((a, b) => b.job.order - a.job.order || b.index - a.index);
    for (const part of lastFirst) lane.waiting.unshift(part);
    clearTimeout(lane.timer);
    lane.timer = setTimeout(() => {
      lane.timer = undefined;
      this.pump(lane);
    }, lane.waitMs);
    lane.waitMs = 0;
  }

  private async send(lane: Lane, part: Part): Promise<void> {
    const { job } = part;
    let storing: Promise<void> | undefined;
    lane.busy++;
    part.handedOver = true;
    try {
      const id = await this.handOver(part);
      if (id !== undefined) job.ids.push(id);
      if (++job.sentParts === job.parts.length) storing = this.finish(job, job.ids);
    } catch (thrown) {
      const error = toGatewayError(thrown);
      if (job.settled || !this.shouldRetry(part, error)) storing = this.finish(job, partly(job, error));
      else {
        lane.returned.push(part);
        lane.waitMs = Math.min(Math.max(lane.waitMs, error.retryAfterMs ?? RETRY_MS), this.limits.ageMs);
      }
    }
    if (storing) await storing;
    this.takeBack(lane, part);
    this.pump(lane);
  }

  private takeBack(lane: Lane, part: Part): void {
    if (part.handedOver) lane.busy--;
    part.handedOver = false;
  }

  /** Never throws at once, which would call `pump` from within `pump`. */
  private handOver(part: Part): Promise<string | undefined> {
    try {
      part.assertWanted();
      return this.owner.connector.send(part);
    } catch (error) {
      return Promise.reject(toGatewayError(error));
    }
  }

  private shouldRetry(part: Part, error: GatewayError): boolean {
    if (error.code !== 'outcome_unknown') return error.retryable;
    return part.job.delivery.storedAs !== undefined && part.unknownOutcomes++ < MOST_RESENDS;
  }

  /** Nobody knows yet what became of a part that the connector has. */
  private giveUp(job: Job, error: GatewayError): void {
    const told = job.isHandedOver
      ? new GatewayError('outcome_unknown', `${error.message} It may have gone out.`)
      : error;
    void this.finish(job, partly(job, told));
  }

  private finish(job: Job, outcome: Outcome): Promise<void> | undefined {
    if (job.settled) return undefined;
    this.forget(job);
    return job.delivery.settle(outcome);
  }

  private forget(job: Job): void {
    job.settled = true;
    this.jobs.remove(job);
  }

  private full(): GatewayError {
    return new GatewayError('queue_full', `The outbox is full, with ${this.jobs.size} messages waiting.`);
  }

  private expired(): GatewayError {
    return new GatewayError('expired', `The message could not be sent within ${this.limits.ageMs / 1000} s.`);
  }
}

function partly({ sentParts, parts }: Job, error: GatewayError): GatewayError {
  if (sentParts === 0) return error;
  return new GatewayError(error.code, `${error.message} (${sentParts} of ${parts.length} parts went out.)`);
}
