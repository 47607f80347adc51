// Which connection a send is for.
import { toToken } from '../../shared/subjects.js';
import type { Send } from './send.js';

interface Addressee {
  name: string;
  network: string;
}

/** What follows a name in a subject that goes on to name another connection. */
const STARTS_WITH_INSTANCE = /^[\w-]+\./;

/** The one of a platform's connections, which are given by name, that a send is for. */
export function findAddressee<Connection extends { current: { config: Addressee } }>(
  send: Send,
  connections: ReadonlyMap<string, Connection>,
): Connection | undefined {
  const instance = namedInstance(send);
  if (instance !== undefined) return connections.get(instance);
  for (const connection of connections.values())
    if (addressing(send, connection.current.config) === 'instance') return connection;
  return undefined;
}

/** The instance that the payload names, which settles whose message it is. */
export function namedInstance({ payload }: Send): string | undefined {
  return typeof payload?.instance === 'string' && payload.instance !== '' ? payload.instance : undefined;
}

/**
 * How a send refers to a connection. Modules paste raw names into subjects, so tokens cannot be counted: the
 * channel is taken off the end, and what is left must be the whole of our name.
 */
export function addressing(send: Send, { name, network }: Addressee): 'instance' | 'network' | undefined {
  const instance = namedInstance(send);
  if (instance !== undefined) return instance === name ? 'instance' : undefined;

  const rest = send.subject.split('.').slice(4).join('.');
  const channel = [send.payload?.channel, send.payload?.channelId]
    .flatMap((each) => (typeof each === 'string' ? [each, toToken(each)] : []))
    .find((each) => rest.slice(-each.length - 1).toLowerCase() === `.${each.toLowerCase()}`);
  const names = (head: string): boolean =>
    channel === undefined
      ? `${rest}.`.startsWith(`${head}.`) && !STARTS_WITH_INSTANCE.test(rest.slice(head.length + 1))
      : rest.slice(0, -channel.length - 1) === head;
  const networks = [network, toToken(network)];
  if (names(name) || networks.some((each) => names(`${each}.${name}`))) return 'instance';
  return channel !== undefined && networks.some(names) ? 'network' : undefined;
}
