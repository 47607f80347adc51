import { createHash, randomUUID } from 'node:crypto';
import type { JetStreamManagerOptions, NatsConnection, NatsError, ObjectStore, StreamConfig } from 'nats';
import { withDeadline } from './deadline.js';
import { describeError, GatewayError } from './errors.js';

interface FileStoreOptions {
  /** The JetStream domain. */
  domain?: string;
  /** These two apply only if the store has yet to be made. */
  maxBytes?: number;
  replicas?: number;
}

const BUCKET = 'chat-gateway-files';
const STREAM = `OBJ_${BUCKET}`;
const MIB = 1024 * 1024;
const CHUNK_BYTES = 256 * 1024;
const HOUR_NANOS = 3600 * 1e9;
const REQUEST_MS = 15_000;
const TRANSFER_MS = 60_000;

const NO_STREAM = 10059;
const NAME_IN_USE = 10058;
const NO_ROOM = [10002, 10023, 10047, 10113];
const NO_REPLICAS = [10005, 10074];

/** JetStream's object store, for files that do not fit one NATS message. Whoever needs it first makes it. */
export class FileStore {
  private readonly jetStreamOptions: JetStreamManagerOptions;

  constructor(
    private readonly nats: NatsConnection,
    private readonly options: FileStoreOptions = {},
  ) {
    this.jetStreamOptions = { domain: options.domain, timeout: REQUEST_MS, checkAPI: false };
  }

  /** Resolves with the new object's key. */
  put(data: Uint8Array): Promise<string> {
    return this.use(async () => {
      const name = randomUUID();
      try {
        await this.write(name, data);
        return name;
      } catch (error) {
        const { streams } = await this.nats.jetstreamManager(this.jetStreamOptions);
        await streams.purge(STREAM, { filter: `$O.${BUCKET}.C.${name}` }).catch(() => undefined);
        throw error;
      }
    });
  }

  size(key: string): Promise<number> {
    return this.use(async (store) => {
      const info = await store.info(key);
      // A link could lead into a store that the sender may not read.
      if (!info || info.deleted || info.options?.link) throw missing(key);
      return info.size;
    });
  }

  /** Reads no more than `size` bytes, since the object may have been replaced since it was measured. */
  get(key: string, size: number): Promise<Uint8Array> {
    return this.use(async (store) => {
      const object = await store.get(key);
      if (!object) throw missing(key);
      // The stream fails with the same error.
      object.error.catch(() => undefined);
      if (object.info.bucket !== BUCKET) throw missing(key);
      const data = Buffer.allocUnsafe(size);
      let length = 0;
      const signal = AbortSignal.timeout(TRANSFER_MS);
      const write = (chunk: Uint8Array): void => {
        if (length + chunk.length > size)
          throw new GatewayError('invalid_request', `The object "${key}" is larger than its entry says.`);
        data.set(chunk, length);
        length += chunk.length;
      };
      await object.data.pipeTo(new WritableStream({ write }), { signal });
      return data.subarray(0, length);
    });
  }

  /** Makes room for other files. A failure does no harm, since every object goes after an hour. */
  async discard(key: string): Promise<void> {
    await this.use((store) => store.delete(key)).catch(() => undefined);
  }

  /**
   * One chunk at a time, in the layout that all NATS clients read. The library's `put` hashes and publishes a whole
   * file without a pause, which would hold up all chat in the process.
   */
  private async write(name: string, data: Uint8Array): Promise<void> {
    const jetStream = this.nats.jetstream(this.jetStreamOptions);
    const chunkBytes = Math.min(CHUNK_BYTES, (this.nats.info?.max_payload ?? MIB) >> 1);
    const hash = createHash('sha256');
    const chunks = Math.ceil(data.length / chunkBytes);
    for (let start = 0; start < data.length; start += chunkBytes) {
      const chunk = data.subarray(start, start + chunkBytes);
      hash.update(chunk);
      await jetStream.publish(`$O.${BUCKET}.C.${name}`, chunk);
    }
    const entry = {
      name,
      bucket: BUCKET,
      nuid: name,
      size: data.length,
      chunks,
      mtime: new Date().toISOString(),
      digest: `SHA-256=${hash.digest('base64url')}=`,
      options: { max_chunk_size: chunkBytes },
    };
    // A UUID has 36 bytes, so its base64 needs no padding.
    await jetStream.publish(
      `$O.${BUCKET}.M.${Buffer.from(name).toString('base64url')}`,
      JSON.stringify(entry),
    );
  }

  private async use<T>(work: (store: ObjectStore) => Promise<T>): Promise<T> {
    try {
      // Opened each time, so that a store which was deleted is made again.
      const done = this.open().then(work);
      return await withDeadline(done, TRANSFER_MS, () => new Error('it took too long'));
    } catch (error) {
      throw this.explain(error);
    }
  }

  private async open(): Promise<ObjectStore> {
    const { streams } = await this.nats.jetstreamManager(this.jetStreamOptions);
    const { maxBytes, replicas } = this.options;
    // The library would make the store too, but hides why it cannot. This is the layout that all clients expect.
    const config = {
      name: STREAM,
      subjects: [`$O.${BUCKET}.C.>`, `$O.${BUCKET}.M.>`],
      max_age: HOUR_NANOS,
      max_bytes: maxBytes ?? 256 * MIB,
      num_replicas: replicas ?? (this.nats.info?.cluster ? 3 : 1),
      // The library's enum for this would make the client load the package.
      discard: 'new',
      allow_direct: true,
      allow_rollup_hdrs: true,
    };
    const make = (): Promise<unknown> =>
      streams.add(config as unknown as StreamConfig).catch((error: unknown) => {
        const code = apiCode(error);
        if (code === NAME_IN_USE) return undefined;
        if (NO_REPLICAS.includes(code) && config.num_replicas > 1 && !replicas) config.num_replicas = 1;
        else if (NO_ROOM.includes(code) && config.max_bytes > 32 * MIB && !maxBytes) config.max_bytes /= 2;
        else throw error;
        return make();
      });
    await streams.info(STREAM).catch((error: unknown) => {
      if (apiCode(error) !== NO_STREAM) throw error;
      return make();
    });
    const jetStream = this.nats.jetstream(this.jetStreamOptions);
    return jetStream.views.os(BUCKET, { ttl: HOUR_NANOS, max_bytes: config.max_bytes });
  }

  private explain(error: unknown): GatewayError {
    if (error instanceof GatewayError) return error;
    const reason = `The object store ${BUCKET} failed: ${(error as NatsError).api_error?.description ?? describeError(error)}.`;
    if (lacksJetStream(this.nats, error, this.options.domain))
      return new GatewayError(
        'unsupported',
        'A file that is too large for one NATS message needs JetStream.',
      );
    if (/maximum bytes exceeded|resource limits exceeded|insufficient/.test(reason))
      return new GatewayError('queue_full', reason);
    if ((error as NatsError).code === 'PERMISSIONS_VIOLATION') return new GatewayError('forbidden', reason);
    if (/corrupt object|digest|Invalid character|link is a bucket/.test(reason))
      return new GatewayError('invalid_request', reason);
    return new GatewayError('not_connected', reason, { cause: error });
  }
}

function apiCode(error: unknown): number {
  return (error as NatsError).api_error?.err_code ?? 0;
}

/** Nobody answers during an election either, but then the server has said that it has JetStream. */
function lacksJetStream(nats: NatsConnection, error: unknown, domain: string | undefined): boolean {
  if ([10039, 10076].includes(apiCode(error))) return true;
  const isUnanswered = (error as NatsError).code === '503' && apiCode(error) === 0;
  return isUnanswered && !nats.info?.jetstream && domain === undefined;
}

function missing(key: string): GatewayError {
  return new GatewayError('not_found', `The object store ${BUCKET} has no "${key}". Objects last an hour.`);
}
