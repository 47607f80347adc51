const MIB = 1024 * 1024;

export interface QueueLimits {
  messages: number;
  bytes: number;
  ageMs: number;
}

/** For each connection's outbox, and for what is held while NATS is away. */
export const QUEUE_LIMITS: QueueLimits = { messages: 10_000, bytes: 16 * MIB, ageMs: 5 * 60_000 };

export const MAX_TEXT_BYTES = 64 * 1024;
export const MAX_WAITING_QUERIES = 1000;
/** Modules give up after 5 s, and are promised an answer within 4.5 s. */
export const QUERY_DEADLINE_MS = 4200;
export const SHUTDOWN_DRAIN_MS = 10_000;
