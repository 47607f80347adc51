import type { Connector } from '../../shared/connector.js';
import { pause } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import { FileStore } from '../../shared/file-store.js';
import { RICH_LIMITS } from '../../shared/rich-limits.js';
import type { ActionReply } from '../../shared/wire.js';
import type { ActionData } from '../../shared/wire-requests.js';
import type { ActionContext } from './actions.js';

/** Each may hold 25 MiB. */
const MOST_AT_ONCE = 3;
const TURN_WAIT_MS = 50;
/** For the fields around the data. */
const REPLY_ROOM = 4096;

const underWay = new WeakMap<Connector, Set<AbortSignal>>();

export async function getAttachment(
  { channel, messageId, index }: ActionData<'get-attachment'>,
  { connector, signal, services: { bus, config } }: ActionContext & { connector: Required<Connector> },
): Promise<ActionReply<'get-attachment'>> {
  const turns = underWay.get(connector) ?? new Set();
  underWay.set(connector, turns);
  // A download that outlives its deadline must not keep its turn.
  const endTurn = (): void => void turns.delete(signal);
  while (turns.size >= MOST_AT_ONCE && !signal.aborted) await pause(TURN_WAIT_MS, signal);
  signal.throwIfAborted();
  turns.add(signal);
  signal.addEventListener('abort', endTurn);
  try {
    const { name, contentType, data } = await connector.getAttachment(channel, messageId, index ?? 0, signal);
    const file = { name, contentType, size: data.length };
    if (file.size > RICH_LIMITS.fileBytes)
      throw new GatewayError('too_large', `The file is over the limit of ${RICH_LIMITS.fileBytes} bytes.`);
    if ((file.size * 4) / 3 + REPLY_ROOM <= bus.maxPayload)
      return { ...file, data: Buffer.from(data).toString('base64') };
    signal.throwIfAborted();
    return { ...file, object: await new FileStore(bus.connection, config.bus).put(data) };
  } finally {
    endTurn();
  }
}
