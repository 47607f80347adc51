import type { OutgoingMessage } from '../../shared/connector.js';
import { GatewayError, toGatewayError } from '../../shared/errors.js';
import { Queue } from '../../shared/queue.js';
import type { QueueLimits } from '../bus/limits.js';
import type { Current } from '../connection/current.js';
import type { MaySpeak } from '../connection/may-speak.js';
import { type Part, toParts, weightOf } from './part.js';
import type { Receipts } from './receipts.js';
import { SendList } from './send-list.js';
import type { Outcome, Send } from './send.js';

/** What holds back sends, besides their own order. */
interface Gate {
  maySpeak: MaySpeak;
  /** Whether this channel is not ready yet. `open` is called again when it is. */
  mustWait(channel: string): boolean;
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

/** Files in payloads have room of their own, so that a large one keeps no text out. */
const MOST_FILE_BYTES = 32 * 1024 * 1024;
const SWEEP_MS = 1000;
const RETRY_MS = 250;
const MOST_RESENDS = 3;
/** How long the connector has to say whether a message that has just expired went out. */
const ANSWER_WAIT_MS = 30_000;

/** Holds one connection's messages until the platform has taken them. Channels do not wait for each other. */
export class Outbox {
  private readonly lanes = new Map<string, Lane>();
  private readonly sends = new SendList();
  private isOpen = false;
  private leavingStored = false;
  private readonly sweeper = setInterval(() => this.expire(performance.now()), SWEEP_MS);

  constructor(
    private readonly current: Pick<Current, 'connector'>,
    private readonly receipts: Pick<Receipts, 'issue'>,
    private readonly gate: Gate,
    private readonly limits: QueueLimits,
  ) {}

  get size(): number {
    return this.sends.size;
  }

  /** Whether any part is with the connector, or has an outcome that is not yet stored. */
  get isBusy(): boolean {
    return [...this.lanes.values()].some((lane) => lane.busy > 0);
  }

  /** Whether anything here would be lost with the process. */
  get hasUnstored(): boolean {
    return [...this.sends].some(({ stored }) => !stored);
  }

  hasRoomFor(bytes: number): boolean {
    return this.sends.size < this.limits.messages && this.sends.bytes + bytes <= this.limits.bytes;
  }

  /** Throws if the send is refused. Otherwise it gets its receipt later. */
  add(send: Send, message: OutgoingMessage): void {
    const { connector } = this.current;
    if (performance.now() - send.receivedAt > this.limits.ageMs) throw this.expired();
    if (!this.hasRoomFor(message.text.length)) throw this.full();
    const parts = toParts(send, message, connector, this.gate.maySpeak);
    send.bytes += Buffer.byteLength(message.text) + (send.isRich ? weightOf(parts) : 0);
    if (!this.hasRoomFor(send.bytes) || this.sends.fileBytes + send.fileBytes > MOST_FILE_BYTES)
      throw this.full();

    send.laneKey = connector.channelKey?.(message.channel) ?? message.channel;
    send.parts = parts;
    const lane = this.laneFor(send.laneKey);
    this.sends.add(send);
    for (const part of send.parts) lane.waiting.push(part);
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

  /** Starts no more stored messages, which will be offered again, unless one in memory waits behind them. */
  leaveStored(): void {
    this.leavingStored = true;
  }

  /** The stored copies are gone, so all that is here lives in memory alone. */
  forgetStored(): void {
    for (const send of this.sends) send.stored = undefined;
  }

  /** Fails all that is left. A stored message is only forgotten, since it will be read again. */
  abandon(error: GatewayError): void {
    for (const send of this.sends) {
      if (send.stored) this.sends.remove(send);
      else this.giveUp(send, error);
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
    for (const send of this.sends) {
      const overdueMs = now - send.receivedAt - this.limits.ageMs;
      if (overdueMs <= 0) break;
      // Whoever may speak now can read the stored copy, and may have sent it.
      if (send.stored && !this.gate.maySpeak()) continue;
      send.expiry ??= this.expired();
      if (send.isHandedOver && overdueMs < ANSWER_WAIT_MS) continue;
      const lane = this.laneFor(send.laneKey);
      this.giveUp(send, send.expiry);
      // A connector that never answers must not block the channel for ever.
      for (const part of send.parts.filter((each) => each.handedOver)) this.takeBack(lane, part);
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
    const window = this.current.connector.sendWindow ?? 1;
    for (let part = lane.waiting.first; part; part = lane.waiting.first) {
      if (part.send.isQueued) {
        if (!this.isOpen || lane.timer || lane.busy >= window) return;
        if (this.gate.mustWait(part.message.channel)) return;
        if (this.leavingStored && part.index === 0 && !this.hasUnstored) return;
        if (part.send.withFiles) {
          if (lane.busy === 0) void this.fetchFiles(lane, part.send, part.send.withFiles);
          return;
        }
      }
      lane.waiting.shift();
      if (part.send.isQueued) void this.post(lane, part);
    }
    if (lane.busy === 0 && this.lanes.get(lane.key) === lane) {
      clearTimeout(lane.timer);
      this.lanes.delete(lane.key);
    }
  }

  private requeue(lane: Lane): void {
    const lastFirst = lane.returned
      .splice(0)
      .sort((a, b) => b.send.order - a.send.order || b.index - a.index);
    for (const part of lastFirst) lane.waiting.unshift(part);
    this.rest(lane, lane.waitMs);
    lane.waitMs = 0;
  }

  private rest(lane: Lane, ms: number): void {
    clearTimeout(lane.timer);
    lane.timer = setTimeout(() => {
      lane.timer = undefined;
      this.pump(lane);
    }, ms);
  }

  /** Puts the send's real parts where one has kept their place, at the head of the lane. */
  private async fetchFiles(lane: Lane, send: Send, withFiles: () => Promise<OutgoingMessage>): Promise<void> {
    lane.busy++;
    try {
      const message = await withFiles();
      if (send.isQueued) {
        send.withFiles = undefined;
        send.parts = toParts(send, message, this.current.connector, this.gate.maySpeak);
        lane.waiting.shift();
        for (const part of send.parts.toReversed()) lane.waiting.unshift(part);
      }
    } catch (thrown) {
      const error = toGatewayError(thrown);
      if (send.withFiles && error.retryable) this.rest(lane, error.retryAfterMs ?? SWEEP_MS);
      else await this.finish(send, error);
    }
    lane.busy--;
    this.pump(lane);
  }

  private async post(lane: Lane, part: Part): Promise<void> {
    const { send } = part;
    let storing: Promise<void> | undefined;
    lane.busy++;
    part.handedOver = true;
    try {
      const id = await this.handOver(part);
      if (id !== undefined) send.messageIds.push(id);
      if (++send.sentParts === send.parts.length) storing = this.finish(send, send.messageIds);
    } catch (thrown) {
      const error = toGatewayError(thrown);
      if (!send.isQueued || !this.shouldRetry(part, error)) storing = this.finish(send, partly(send, error));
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
      return this.current.connector.send(part);
    } catch (error) {
      return Promise.reject(toGatewayError(error));
    }
  }

  private shouldRetry(part: Part, error: GatewayError): boolean {
    if (error.code !== 'outcome_unknown') return error.retryable;
    return part.send.stored !== undefined && part.unknownOutcomes++ < MOST_RESENDS;
  }

  /** Nobody knows yet what became of a part that the connector has. */
  private giveUp(send: Send, error: GatewayError): void {
    const told = send.isHandedOver
      ? new GatewayError('outcome_unknown', `${error.message} It may have gone out.`)
      : error;
    void this.finish(send, partly(send, told));
  }

  private finish(send: Send, outcome: Outcome): Promise<void> | undefined {
    if (!send.isQueued) return undefined;
    this.sends.remove(send);
    return this.receipts.issue(send, outcome);
  }

  private full(): GatewayError {
    return new GatewayError('queue_full', `The outbox is full, with ${this.sends.size} messages waiting.`);
  }

  private expired(): GatewayError {
    return new GatewayError('expired', `The message could not be sent within ${this.limits.ageMs / 1000} s.`);
  }
}

function partly({ sentParts, parts }: Send, error: GatewayError): GatewayError {
  if (sentParts === 0) return error;
  return new GatewayError(error.code, `${error.message} (${sentParts} of ${parts.length} parts went out.)`);
}
