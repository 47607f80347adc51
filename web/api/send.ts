import {
  type Address,
  type ChatClient,
  GatewayError,
  type SendOptions,
  type Sent,
} from '../../shared/client/index.js';
import type { Body } from './body.js';

export const KINDS = ['message', 'action', 'notice'] as const;

/** Checks what decides the subject. The rest of the payload is the gateway's to check, as for any module. */
export async function send(chat: ChatClient, address: Address, body: Body): Promise<Sent> {
  const channel = stringField(body, 'channel') ?? stringField(body, 'channelId');
  const target = stringField(body, 'target');
  if ((body.instance ?? address.instance) !== address.instance) {
    throw invalid('"instance" differs from the one in the URL.');
  }
  const text = body.text as string;
  const options = { ...(body as SendOptions), kind: kindOf(body), timeoutMs: undefined };
  const destination = channel ?? target;
  if (destination === undefined) throw invalid('The payload names no "channel".');
  // On the bus, the subject says which of the two is meant. A guess here could make private words public.
  if (channel !== undefined && target !== undefined) {
    throw invalid('Give "channel", or "target" for a private notice, but not both.');
  }

  await assertSomeGatewayRuns(chat, address);
  return channel === undefined
    ? chat.sendPrivate(address, destination, text, options)
    : chat.send({ ...address, channel }, text, options);
}

/** A send to a mistyped name would wait a minute for its receipt. A query learns at once that nobody listens. */
async function assertSomeGatewayRuns(chat: ChatClient, address: Address): Promise<void> {
  await chat.act(address, 'get-capabilities', {}).catch((error: unknown) => {
    if (error instanceof GatewayError && error.code === 'not_connected') throw error;
  });
}

function kindOf({ kind, type }: Body): SendOptions['kind'] {
  if (kind === undefined) return type === 'action.outgoing' ? 'action' : 'message';
  const known = KINDS.find((each) => each === kind);
  if (!known) throw invalid('"kind" must be message, action or notice.');
  return known;
}

function stringField(body: Body, key: string): string | undefined {
  const value = body[key];
  if (value === undefined || typeof value === 'string') return value;
  throw invalid(`"${key}" must be a string. An id goes in quotes too.`);
}

function invalid(message: string): GatewayError {
  return new GatewayError('invalid_request', message);
}
