import type { Logger } from '../../shared/connector.js';
import type { Metrics } from '../telemetry/metrics.js';
import { describeTrouble } from './store.js';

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
