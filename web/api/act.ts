import {
  type Action,
  type ActionData,
  type Address,
  type ChatClient,
  GatewayError,
} from '../../shared/client/index.js';
import type { Body } from './body.js';

/** The action's reply. The size of a NATS message is no concern of an HTTP caller's, so it is always whole. */
export function act(chat: ChatClient, address: Address, action: string, data: Body): Promise<object> {
  if (action === 'get-attachment') return getAttachment(chat, address, data as ActionData<typeof action>);
  if (action === 'list-users-in-channel' && !('limit' in data || 'offset' in data)) {
    return listAllUsers(chat, address, data as ActionData<typeof action>);
  }
  return chat.act(address, action as Action, data as ActionData<Action>);
}

async function getAttachment(
  chat: ChatClient,
  address: Address,
  { channel, messageId, index }: ActionData<'get-attachment'>,
): Promise<object> {
  const { name, contentType, data } = await chat.getAttachment(
    { ...address, channel, messageId },
    index ?? 0,
  );
  return { name, contentType, size: data.length, data: Buffer.from(data).toString('base64') };
}

async function listAllUsers(
  chat: ChatClient,
  address: Address,
  { channel }: ActionData<'list-users-in-channel'>,
): Promise<object> {
  try {
    return await chat.act(address, 'list-users-in-channel', { channel });
  } catch (error) {
    if (!(error instanceof GatewayError && error.code === 'too_large')) throw error;
  }
  const users = await chat.listUsers({ ...address, channel });
  // A page has the reply's other fields, such as its `warning`.
  const page = await chat.act(address, 'list-users-in-channel', { channel, limit: 1 });
  return { ...page, users, count: users.length };
}
