// The part of the connector interface that reads history. The host keeps the place, merges and drops repeats.
import type { IncomingMessage } from './connector.js';
import type { Gap } from './wire.js';

export type HistoryRequest =
  /** The newest `limit` messages, or those just before a message. */
  | { kind: 'page'; channel: string; limit: number; before?: string }
  /**
   * What was said after a point, leaving out our own words. `messageId` is the last message that the host has from
   * this channel, if any. A little overlap does no harm. Where there are more than `limit`, give the newest.
   */
  | { kind: 'since'; channel: string; limit: number; time: string; messageId?: string }
  /**
   * No messages, only `channels`: those that may have had chat after `time`, as few as the platform can tell.
   * `known` are those in which the host has heard chat, for the threads and private chats that cannot be listed.
   */
  | { kind: 'channels'; time: string; known: readonly string[] };

export interface History {
  /** Oldest first, each as `context.message` would have had it, with `time` and any `messageId`. */
  messages: IncomingMessage[];
  /** Channels to read next. For `since`, this channel's threads that had replies. */
  channels?: string[];
  /** For `channels`: the channel of each thread among them, so that `listen` can be applied before reading. */
  parents?: Record<string, string>;
  /** Why some of what was asked for cannot be had. It lies before the first of `messages`. */
  missing?: Gap['reason'];
  /** What is missing may also lie among or after `messages`, so the gap lasts until now. */
  missingAnywhere?: boolean;
}
