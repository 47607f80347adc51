import { GatewayError } from '../../shared/errors.js';

// Slack's ids are upper case and its names lower case, so neither can pass for the other.
const CHANNEL_ID = /^[CDG][A-Z0-9]+$/;
const USER_ID = /^[UW][A-Z0-9]+$/;
const TIMESTAMP = /^\d{1,12}\.\d{1,9}$/;

/** A channel, by id or name, and the thread within it if there is one. */
export interface Place {
  channel: string;
  thread: string | undefined;
}

export function isChannelId(text: string): boolean {
  return CHANNEL_ID.test(text);
}

export function isDirectId(channelId: string): boolean {
  return channelId.startsWith('D');
}

export function isUserId(text: string): boolean {
  return USER_ID.test(text);
}

/** A message's `ts`, which is also its id. */
function isTimestamp(text: string): boolean {
  return TIMESTAMP.test(text);
}

export function assertMessageId(id: string, field = 'messageId'): void {
  if (isTimestamp(id)) return;
  throw new GatewayError(
    'invalid_request',
    `${field} "${id}" is no Slack message id, such as 1712345678.000100.`,
  );
}

export function toIsoTime(ts: string | undefined): string | undefined {
  return ts && isTimestamp(ts) ? new Date(Number(ts) * 1000).toISOString() : undefined;
}

/** Reads the `channel` of the wire: `<channel>` or `<channel>:<thread_ts>`. */
export function parsePlace(text: string): Place {
  const colon = text.lastIndexOf(':');
  const thread = text.slice(colon + 1);
  return colon > 0 && isTimestamp(thread)
    ? { channel: text.slice(0, colon), thread }
    : { channel: text, thread: undefined };
}

export function formatPlace({ channel, thread }: Place): string {
  return thread ? `${channel}:${thread}` : channel;
}

/** A channel name or handle as Slack stores it. */
export function bareName(name: string): string {
  return name.replace(/^[#@]/, '').toLowerCase();
}

/** Begins the `action_id` of each button that says a command. */
export const COMMAND_BUTTON = 'chat-gateway.say.';
