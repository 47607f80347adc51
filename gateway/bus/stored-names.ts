// The names of what we keep in JetStream.

/** The version of all that we store. A release that changes the layout raises it, and reads the old one. */
export const FORMAT = 1;

export const BUCKET = 'chat-gateway';
export const INCOMING_STREAM = 'chat-gateway-incoming';
export const FILES_BUCKET = 'chat-gateway-files';

export function outboxStreamName(platform: string): string {
  return `chat-gateway-outbox-${platform}`;
}
