import { NatsError } from 'nats';
import type { Logger } from '../../shared/connector.js';
import { describeError, GatewayError } from '../../shared/errors.js';
import type { Metrics } from '../telemetry/metrics.js';

const REPEAT_LOG_MS = 60_000;

/** What is wrong with one use of JetStream right now, if anything. */
export class Trouble {
  current: string | undefined;
  private logged: { trouble: string; at: number } | undefined;

  constructor(
    private readonly log: Logger,
    private readonly metrics: Metrics,
  ) {}

  met(error: unknown): void {
    const trouble = (this.current = describeTrouble(error));
    this.metrics.errors.inc({ type: 'not_connected', operation: 'jetstream' });
    if (trouble === this.logged?.trouble && performance.now() - this.logged.at < REPEAT_LOG_MS) return;
    this.logged = { trouble, at: performance.now() };
    this.log.warn(trouble);
  }

  over(): void {
    this.current = undefined;
  }
}

export function describeTrouble(error: unknown): string {
  if (error instanceof GatewayError) return error.message;
  if (error instanceof NatsError && error.permissionContext) {
    const { operation, subject } = error.permissionContext;
    return subject.startsWith('_INBOX.')
      ? 'NATS refuses a subscription to _INBOX.>. Allow it, or set bus.inboxPrefix'
      : `NATS refuses a ${operation} to ${subject}`;
  }
  const isSilent = error instanceof NatsError && ['503', 'TIMEOUT'].includes(error.code) && !error.api_error;
  return isSilent
    ? 'JetStream does not answer, as during an election or an outage'
    : `JetStream: ${describeError(error)}`;
}
