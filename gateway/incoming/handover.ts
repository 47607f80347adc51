// What passes between `Incoming` and the two parts that are loaded on demand: catching up, and acknowledged chat.
import type { Gap } from '../../shared/wire.js';

/** Comes with each message that catching up passes on. */
export interface Handover {
  /** Tells the message from the others in its channel, whether it was heard live or read from history. */
  key: string | undefined;
  isLate: boolean;
  /** Called when nothing more will be done about it. `isDone` is false for one that NATS never got. */
  onSettled: ((isDone: boolean) => void) | undefined;
}

/** Chat that modules may never get. The times are the platform's, in milliseconds since 1970. */
export interface Lost {
  channel: string | undefined;
  from: number;
  to: number;
  reason: Gap['reason'];
}

/** All but the first two are reasons in `messages_dropped_total`. */
export type Outcome = 'published' | 'repeat' | 'unconfirmed' | 'nats_away' | 'not_the_holder';

export interface ChatToStore {
  subject: string;
  data: Uint8Array;
  id: string;
  channel: string;
  time: number;
  onOutcome(outcome: Outcome): void;
}

export interface AcknowledgedChat {
  /** How many messages wait for JetStream. */
  readonly length: number;
  publish(chat: ChatToStore): void;
  /** Runs `work` once the channel's earlier messages have gone. */
  after(channel: string, work: () => void): void;
}
