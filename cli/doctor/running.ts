import type { BusConfig } from '../../gateway/config/schema.js';
import { type Address, ChatClient, type ConnectionStatus, type Place } from '../../shared/client/index.js';
import { nameOf } from '../../shared/client/requests.js';
import type { Finding } from '../../shared/connector-doctor.js';
import { controlSubject, STATUS_SUBJECT, toToken } from '../../shared/subjects.js';
import { STATUS_WAIT_MS } from '../status.js';
import type { Reached } from './nats.js';
import type { Report } from './progress.js';

/** The gateways that are running on the bus now. */
export interface Gateways {
  chat: ChatClient;
  count: number;
  /** One status for each gateway that runs the connection. */
  running(address: Address): ConnectionStatus[];
  /** A gateway's own NATS login may lack the right to send and ask as a module does. */
  mayUse(place: Place): Promise<boolean>;
}

export interface Surroundings {
  /** Nothing if we cannot tell: NATS is away, or this login may not ask. */
  gateways: Promise<Gateways | undefined>;
  signal: AbortSignal;
  report: Report;
}

export async function findGateways({ nats, probe }: Reached, bus: BusConfig): Promise<Gateways | undefined> {
  if (!nats) return undefined;
  const chat = new ChatClient(nats, { inboxPrefix: bus.inboxPrefix, onError: () => undefined });
  try {
    // A refused question gets no answer, which would look like a bus with no gateway.
    if (!(await probe.mayPublish([STATUS_SUBJECT]))) return undefined;
    const found = await chat.discover(STATUS_WAIT_MS);
    const all = found.flatMap(({ connections }) => connections);
    return {
      chat,
      count: found.length,
      running: (address) => all.filter((each) => nameOf(each) === nameOf(address)),
      mayUse: ({ platform, instance, channel }) =>
        probe.mayPublish([
          controlSubject({ platform, instance }),
          `chat.message.outgoing.${platform}.${instance}.${toToken(channel)}`,
        ]),
    };
  } catch {
    return undefined;
  }
}

export function describeGateways(gateways: Gateways | undefined): Finding {
  const check = 'gateways';
  if (!gateways) return { check, result: 'skip', detail: 'This NATS login may not ask which are running.' };
  return {
    check,
    result: 'ok',
    detail: `${gateways.count === 0 ? 'None' : gateways.count} running on this bus.`,
  };
}
