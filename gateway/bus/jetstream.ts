import type { JetStreamClient, JetStreamManager, JetStreamOptions, StreamConfig, StreamInfo } from 'nats';
import { pause } from '../../shared/deadline.js';
import { describeError, GatewayError } from '../../shared/errors.js';
import type { BusConfig } from '../config/schema.js';
import {
  apiCode,
  isTooBig,
  isUnheard,
  NO_STREAM,
  NOT_CLUSTERED,
  NOT_ENABLED,
  SUBJECTS_OVERLAP,
  TOO_MANY_STREAMS,
} from './api-errors.js';
import { Bucket } from './bucket.js';
import type { Bus } from './bus.js';
import { describeTrouble } from './trouble.js';

const MIB = 1024 * 1024;
const REQUEST_MS = 1500;
const RETRY_MS = 250;
const DEFAULT_BYTES = 256 * MIB;
/** A small account must hold three outboxes, the bucket, incoming chat and files. */
const SHARES = 6;

export interface Size {
  maxBytes: number;
  replicas: number;
}

/**
 * Finds or makes whatever we keep in JetStream. Nothing is remembered, so what was deleted is back after the next
 * call. It throws a `GatewayError` for what waiting will not mend.
 */
export class JetStream {
  readonly bucket: Bucket;
  readonly options: JetStreamOptions;
  private openClient: JetStreamClient | undefined;

  constructor(
    private readonly bus: Pick<Bus, 'connection'>,
    private readonly config: Pick<BusConfig, 'domain' | 'maxBytes' | 'replicas'>,
  ) {
    this.options = { timeout: REQUEST_MS, apiPrefix: config.domain ? `$JS.${config.domain}.API` : '$JS.API' };
    this.bucket = new Bucket(this);
  }

  get client(): JetStreamClient {
    return (this.openClient ??= this.bus.connection.jetstream(this.options));
  }

  manager(): Promise<JetStreamManager> {
    return this.bus.connection.jetstreamManager({ ...this.options, checkAPI: false });
  }

  /** A stream that exists is left as it is. */
  async openStream(config: Partial<StreamConfig> & { name: string }): Promise<StreamInfo> {
    const { streams } = await this.manager();
    try {
      return await streams.info(config.name);
    } catch (error) {
      if (apiCode(error) !== NO_STREAM) throw this.explain(error);
    }
    const add = ({ maxBytes, replicas }: Size): Promise<StreamInfo> =>
      streams.add({ ...config, max_bytes: maxBytes, num_replicas: replicas });
    return this.make(add, config.max_bytes, config.subjects?.join());
  }

  /** Calls `add` with the configured size, or else with smaller ones until NATS has room. */
  async make<T>(add: (size: Size) => Promise<T>, usualBytes = DEFAULT_BYTES, subjects?: string): Promise<T> {
    const { maxBytes, replicas, domain } = this.config;
    try {
      // A leaf node names a cluster even when it is alone, and a domain may be a cluster that we cannot see.
      const size = {
        maxBytes: 0,
        replicas: replicas ?? ((this.bus.connection.info?.cluster ?? domain) ? 3 : 1),
      };
      size.maxBytes = maxBytes ?? Math.min(usualBytes, await this.share(size.replicas));
      for (;;) {
        try {
          return await add(size);
        } catch (error) {
          const code = apiCode(error);
          if (code === NOT_CLUSTERED && !replicas && size.replicas > 1) size.replicas = 1;
          else if (isTooBig(error) && !maxBytes && size.maxBytes > MIB)
            size.maxBytes = Math.max(Math.floor(size.maxBytes / SHARES), MIB);
          else throw error;
        }
      }
    } catch (error) {
      throw this.explain(error, subjects);
    }
  }

  /** Repeats `open` while JetStream is busy, until it works or `signal` aborts. */
  async waitFor(
    open: () => Promise<unknown>,
    signal: AbortSignal,
    onTrouble: (trouble: string) => void,
  ): Promise<void> {
    while (!signal.aborted) {
      try {
        await open();
        return;
      } catch (error) {
        if (error instanceof GatewayError) throw error;
        onTrouble(describeTrouble(error) + this.domainHint(error));
        await pause(RETRY_MS, signal);
      }
    }
  }

  private async share(replicas: number): Promise<number> {
    const { limits } = await (await this.manager()).getAccountInfo();
    const bounds = [limits.max_storage / SHARES / replicas, limits.storage_max_stream_bytes];
    return Math.floor(Math.min(...bounds.filter((bytes) => bytes > 0)));
  }

  private domainHint(error: unknown): string {
    const { domain } = this.config;
    return domain && isUnheard(error) ? `. Is "${domain}" the right bus.domain?` : '';
  }

  private explain(error: unknown, subjects = 'its'): unknown {
    const code = apiCode(error);
    const isAbsent = isUnheard(error) && !this.config.domain && this.bus.connection.info?.jetstream !== true;
    if (NOT_ENABLED.includes(code) || (isAbsent && this.bus.connection.info)) {
      return refusal(
        'JetStream is not enabled for this NATS server or account. Start it with --jetstream, ' +
          'or set bus.domain if JetStream is behind a leaf link',
      );
    }
    if (code === SUBJECTS_OVERLAP) return refusal(`another stream already captures ${subjects} subjects`);
    if (isTooBig(error) || [TOO_MANY_STREAMS, NOT_CLUSTERED].includes(code))
      return refusal(`NATS refused the storage (${describeError(error)}). See bus.maxBytes and bus.replicas`);
    return error;
  }
}

function refusal(reason: string): GatewayError {
  return new GatewayError('unsupported', `JetStream cannot be used: ${reason}.`);
}
