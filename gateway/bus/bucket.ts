import type { KV, StoredMsg } from 'nats';
import type * as z from 'zod';
import { GatewayError } from '../../shared/errors.js';
import { apiCode, isUnheard, NO_MESSAGE, NO_STREAM } from './api-errors.js';
import type { JetStream } from './jetstream.js';
import { parsePayload } from './payload.js';
import { BUCKET, FORMAT } from './stored-names.js';

export const BUCKET_BYTES = 16 * 1024 * 1024;

export interface Entry<T> {
  value: T | undefined;
  revision: number;
}

/** Our key-value bucket. It is made again when it turns out to be gone. */
export class Bucket {
  private opening: Promise<KV> | undefined;

  constructor(private readonly jetStream: Pick<JetStream, 'client' | 'manager' | 'make'>) {}

  open(): Promise<KV> {
    this.opening ??= this.jetStream
      .make(
        ({ maxBytes, replicas }) =>
          this.jetStream.client.views.kv(BUCKET, {
            history: 1,
            replicas,
            max_bytes: Math.min(maxBytes, BUCKET_BYTES),
            // Direct reads may come from a replica that lags.
            allow_direct: false,
          }),
        BUCKET_BYTES,
      )
      .catch((error: unknown) => {
        this.opening = undefined;
        throw error;
      });
    return this.opening;
  }

  async get<T>(key: string, schema: z.ZodType<T>): Promise<Entry<T>> {
    const message = await this.read(key);
    const revision = message?.seq ?? 0;
    if (!message || message.header.has('KV-Operation')) return { value: undefined, revision };
    const record = parsePayload(message.data);
    const value = record?.format === FORMAT ? schema.safeParse(record).data : undefined;
    if (!value) throw unreadable(`The key ${key} in the bucket ${BUCKET}`);
    return { value, revision };
  }

  /** Returns the new revision. Given a `revision`, it fails unless the key is still at that one. */
  async put(key: string, value: object, revision?: number): Promise<number> {
    const json = JSON.stringify({ format: FORMAT, ...value });
    try {
      return await (await this.open()).put(key, json, { previousSeq: revision });
    } catch (error) {
      // A write cannot tell an election from a missing bucket. A read can, and mends the second for the next try.
      if (isUnheard(error)) this.read(key).catch(() => undefined);
      throw error;
    }
  }

  /** The library's own `get` gives the same answer for a missing key and a missing bucket. */
  private async read(key: string, mayMend = true): Promise<StoredMsg | undefined> {
    const { streams } = await this.jetStream.manager();
    const opened = this.opening;
    try {
      return await streams.getMessage(`KV_${BUCKET}`, { last_by_subj: `$KV.${BUCKET}.${key}` });
    } catch (error) {
      if (apiCode(error) === NO_MESSAGE) return undefined;
      if (apiCode(error) !== NO_STREAM || !mayMend) throw error;
    }
    if (this.opening === opened) this.opening = undefined;
    await this.open();
    return this.read(key, false);
  }
}

export function unreadable(what: string): GatewayError {
  return new GatewayError(
    'unsupported',
    `${what} is not in format ${FORMAT}, and may be from a newer release.`,
  );
}
