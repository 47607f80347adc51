// Only reads: a stream that the doctor made would start to capture sends.
import type { JetStreamAccountStats, JetStreamManager, NatsConnection, StreamInfo } from 'nats';
import { apiCode, isUnheard, NO_STREAM, NOT_ENABLED } from '../../gateway/bus/api-errors.js';
import { BUCKET_BYTES } from '../../gateway/bus/bucket.js';
import { neededStreams } from '../../gateway/bus/permissions.js';
import { BUCKET, FORMAT } from '../../gateway/bus/stored-names.js';
import type { Config } from '../../gateway/config/load.js';
import type { BusConfig } from '../../gateway/config/schema.js';
import type { Finding } from '../../shared/connector-doctor.js';
import { describeError } from '../../shared/errors.js';
import type { Report } from './progress.js';

type Verdict = Omit<Finding, 'check'>;

const REQUEST_MS = 4000;
/** With no `bus.maxBytes`, a gateway shrinks a stream down to this. */
const LEAST_BYTES = 1024 * 1024;

const failed = (detail: string, fix: string): Verdict => ({ result: 'fail', detail, fix });

export async function checkJetStream(nats: NatsConnection, config: Config, report: Report): Promise<void> {
  const check = 'JetStream';
  const { bus } = config;
  const streams = neededStreams(config);
  if (streams.length === 0) {
    const detail = 'This config needs none. Only files that do not fit one NATS message would use it.';
    report({ check, result: 'skip', detail });
    return;
  }
  try {
    const manager = await nats.jetstreamManager({ domain: bus.domain, timeout: REQUEST_MS, checkAPI: false });
    const account = await manager.getAccountInfo();
    report({
      check,
      result: 'ok',
      detail: `It is enabled${bus.domain ? ` in the domain ${bus.domain}` : ''}.`,
    });
    const found = await Promise.all(streams.map(({ name }) => findStream(manager, name)));
    for (const [index, { name, subject }] of streams.entries()) {
      const info = found[index];
      report({
        check: `stream ${name}`,
        ...(info ? judgeStream(info) : await judgeAbsent(manager, subject)),
      });
    }
    const absent = streams.filter((_, index) => !found[index]).map(({ name }) => name);
    const isAlone = nats.info?.cluster === undefined && !bus.domain;
    if (absent.length > 0) report({ check: 'storage', ...judgeRoom(account, absent, bus, isAlone) });
  } catch (error) {
    report({ check, ...explain(error, bus) });
  }
}

async function findStream({ streams }: JetStreamManager, name: string): Promise<StreamInfo | undefined> {
  try {
    return await streams.info(name);
  } catch (error) {
    if (apiCode(error) === NO_STREAM) return undefined;
    throw error;
  }
}

function judgeStream({ cluster, config, state }: StreamInfo): Verdict {
  // The bucket has its format in each value instead.
  if (config.name !== `KV_${BUCKET}` && !config.description?.includes(`, format ${FORMAT}, id `))
    return failed(
      `It is not in format ${FORMAT}, so a gateway will not use it.`,
      'Run the release that made it, or delete the stream.',
    );
  const offline = (cluster?.replicas ?? []).filter((replica) => replica.offline).map(({ name }) => name);
  if (cluster?.name && !cluster.leader)
    return failed('It has no leader.', 'Start the NATS servers that are down.');
  if (offline.length > 0)
    return {
      result: 'warn',
      detail: `Its copy on ${offline.join(', ')} is offline.`,
      fix: 'Start that server.',
    };
  return { result: 'ok', detail: `It is there, with ${state.messages} stored.` };
}

async function judgeAbsent({ streams }: JetStreamManager, subject: string): Promise<Verdict> {
  const later = 'It is not there yet. The gateway makes it.';
  // A gateway does not need the right to list streams, so its login may lack it.
  const rivals = await streams
    .names(subject)
    .next()
    .catch(() => undefined);
  if (!rivals)
    return { result: 'ok', detail: `${later} Other streams could not be listed, to look for an overlap.` };
  if (rivals.length === 0) return { result: 'ok', detail: later };
  return failed(
    `It cannot be made, since ${rivals.join(', ')} already captures ${subject}.`,
    'Take those subjects out of that stream.',
  );
}

function judgeRoom(
  account: JetStreamAccountStats,
  absent: string[],
  bus: BusConfig,
  isAlone: boolean,
): Verdict {
  const { replicas = 1, maxBytes = LEAST_BYTES } = bus;
  const { limits, storage, streams } = account;
  const count = absent.length;
  const { reserved_storage: reserved = 0 } = account as { reserved_storage?: number };
  const isOver = (wanted: number, limit: number): boolean => limit > 0 && wanted > limit;
  if (replicas > 1 && isAlone)
    return failed(`bus.replicas is ${replicas}, but the server is in no cluster.`, 'Remove bus.replicas.');
  if (isOver(streams + count, limits.max_streams)) {
    const detail = `The account may have ${limits.max_streams} streams. It has ${streams}, and ${count} more are needed.`;
    return failed(detail, "Raise the account's max_streams.");
  }
  const fix = "Lower or remove bus.maxBytes, or raise the account's limit.";
  if (isOver(maxBytes, limits.storage_max_stream_bytes))
    return failed(`A stream needs ${maxBytes} bytes, and may have ${limits.storage_max_stream_bytes}.`, fix);
  // The bucket is small whatever `bus.maxBytes` says.
  const wanted =
    replicas *
    absent.reduce(
      (sum, name) => sum + (name === `KV_${BUCKET}` ? Math.min(maxBytes, BUCKET_BYTES) : maxBytes),
      0,
    );
  if (isOver(Math.max(storage, reserved) + wanted, limits.max_storage))
    return failed(
      `The new streams need ${wanted} bytes, and the account's ${limits.max_storage} leave no room for that.`,
      fix,
    );
  return { result: 'ok', detail: "The account's limits leave room." };
}

function explain(error: unknown, { domain }: BusConfig): Verdict {
  if (domain && isUnheard(error))
    return failed(
      `No JetStream answers in the domain ${domain}.`,
      'Check bus.domain, and the leaf link to it.',
    );
  if (isUnheard(error) || NOT_ENABLED.includes(apiCode(error))) {
    return failed(
      'It is not enabled for this server or account, and "bus" in the config needs it.',
      'Start nats-server with --jetstream and enable it for the account. Behind a leaf link, set bus.domain.',
    );
  }
  return failed(
    `It did not answer: ${describeError(error)}`,
    'Grant any permission named above. In a cluster, see that most servers are up.',
  );
}
