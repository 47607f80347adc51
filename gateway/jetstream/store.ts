import { randomBytes } from 'node:crypto';
import {
  type JetStreamManager,
  type KV,
  nanos,
  type NatsConnection,
  NatsError,
  type StoredMsg,
  type StreamInfo,
} from 'nats';
import type * as z from 'zod';
import { describeError, GatewayError } from '../../shared/errors.js';
import { outgoingSubjects } from '../../shared/subjects.js';
import { parsePayload } from '../bus/payload.js';

/** The version of all that we store. A release that changes the layout raises it, and reads the old one. */
const FORMAT = 1;

const BUCKET = 'chat-gateway';
const REQUEST_MS = 1500;
const STREAM_AGE_MS = 24 * 60 * 60_000;
const STREAM_BYTES = 256 * 1024 * 1024;
const DESCRIPTION = /^chat-gateway outbox, format (\d+), id ([\w-]+)$/;

const NO_MESSAGE = 10037;
const NO_STREAM = 10059;
const NOT_ENABLED = [10039, 10076];
const SUBJECTS_OVERLAP = 10065;
const NO_ROOM = [10002, 10023, 10027, 10047, 10074];

export interface Stream {
  name: string;
  /** Differs when the stream has been deleted and made again. */
  id: string;
  firstSequence: number;
  lastSequence: number;
  /** When the last message was stored, in milliseconds since 1970. */
  lastTime: number;
}

export interface Stored<T> {
  value: T | undefined;
  revision: number;
}

/** Our streams and our bucket. It throws a `GatewayError` for what waiting will not mend. */
export class Store {
  private bucket: KV | undefined;
  private manager: JetStreamManager | undefined;

  constructor(
    private readonly nats: NatsConnection,
    private readonly replicas: number | undefined,
  ) {}

  async openBucket(): Promise<KV> {
    // Direct reads may come from a replica that lags.
    const options = { history: 1, replicas: this.replicaCount(), allow_direct: false };
    this.bucket ??= await this.explained(() =>
      this.nats.jetstream({ timeout: REQUEST_MS }).views.kv(BUCKET, options),
    );
    return this.bucket;
  }

  async get<T>(key: string, schema: z.ZodType<T>): Promise<Stored<T>> {
    const entry = await this.inBucket((bucket) => bucket.get(key));
    if (entry?.operation !== 'PUT') return { value: undefined, revision: entry?.revision ?? 0 };
    const record = parsePayload(entry.value);
    const value = record?.format === FORMAT ? schema.safeParse(record).data : undefined;
    if (!value) throw unreadable(`The key ${key} in the bucket ${BUCKET}`);
    return { value, revision: entry.revision };
  }

  /** Fails unless the key is still at `revision`, and returns the new one. */
  put(key: string, value: object, revision: number): Promise<number> {
    const json = JSON.stringify({ format: FORMAT, ...value });
    return this.inBucket((bucket) => bucket.put(key, json, { previousSeq: revision }));
  }

  /** One stream serves all gateways of a platform, since streams may not overlap and subjects vary in form. */
  async openStream(platform: string): Promise<Stream> {
    const name = `chat-gateway-outbox-${platform}`;
    const { config, state } = await this.explained(() => this.findOrAddStream(name, platform));
    const [, format, id] = DESCRIPTION.exec(config.description ?? '') ?? [];
    if (Number(format) !== FORMAT || !id) throw unreadable(`The stream ${name}`);
    return {
      name,
      id,
      firstSequence: Math.max(state.first_seq, 1),
      lastSequence: state.last_seq,
      lastTime: Date.parse(state.last_ts),
    };
  }

  /** The first message at `sequence` or after it. */
  async read(stream: Stream, sequence: number): Promise<StoredMsg | undefined> {
    const query = { seq: sequence, next_by_subj: 'chat.>' };
    try {
      return await (await this.streams()).getMessage(stream.name, query);
    } catch (error) {
      if (apiCode(error) === NO_MESSAGE) return undefined;
      throw error;
    }
  }

  private async findOrAddStream(name: string, platform: string): Promise<StreamInfo> {
    const streams = await this.streams();
    try {
      return await streams.info(name);
    } catch (error) {
      if (apiCode(error) !== NO_STREAM) throw error;
    }
    return streams.add({
      name,
      description: `chat-gateway outbox, format ${FORMAT}, id ${randomBytes(6).toString('base64url')}`,
      subjects: [outgoingSubjects(platform)],
      // Otherwise the stream would answer every NATS request on these subjects, in place of a gateway's receipt.
      no_ack: true,
      max_age: nanos(STREAM_AGE_MS),
      max_bytes: STREAM_BYTES,
      num_replicas: this.replicaCount(),
    });
  }

  private async streams(): Promise<JetStreamManager['streams']> {
    this.manager ??= await this.nats.jetstreamManager({ timeout: REQUEST_MS, checkAPI: false });
    return this.manager.streams;
  }

  private async inBucket<T>(use: (bucket: KV) => Promise<T>): Promise<T> {
    try {
      return await use(await this.openBucket());
    } catch (error) {
      if (apiCode(error) === NO_STREAM) this.bucket = undefined;
      throw error;
    }
  }

  private replicaCount(): number {
    return this.replicas ?? (this.nats.info?.cluster ? 3 : 1);
  }

  private async explained<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const code = apiCode(error);
      const unanswered = error instanceof NatsError && error.code === '503' && code === 0;
      if (NOT_ENABLED.includes(code) || (unanswered && !this.nats.info?.jetstream)) {
        throw refusal('JetStream is not enabled for this NATS server or account. Start it with --jetstream');
      }
      if (code === SUBJECTS_OVERLAP)
        throw refusal('another stream already captures chat.*.outgoing subjects');
      if (NO_ROOM.includes(code)) throw refusal(`NATS refused the storage (${describeError(error)})`);
      throw error;
    }
  }
}

export function describeTrouble(error: unknown): string {
  if (error instanceof GatewayError) return error.message;
  const isSilent = error instanceof NatsError && ['503', 'TIMEOUT'].includes(error.code) && !error.api_error;
  return isSilent
    ? 'JetStream does not answer, as during an election or an outage'
    : `JetStream: ${describeError(error)}`;
}

function apiCode(error: unknown): number {
  return (error instanceof NatsError ? error.api_error?.err_code : undefined) ?? 0;
}

function refusal(reason: string): GatewayError {
  return new GatewayError('unsupported', `bus.durable and bus.failover cannot work: ${reason}.`);
}

function unreadable(what: string): GatewayError {
  return refusal(`${what} is not in format ${FORMAT}, and may be from a newer release`);
}
