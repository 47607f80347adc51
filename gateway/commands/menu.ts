import { isDeepStrictEqual } from 'node:util';
import type { SlashCommand } from '../../shared/connector-rich.js';
import { withDeadline } from '../../shared/deadline.js';
import { GatewayError, toGatewayError } from '../../shared/errors.js';
import type { Current } from '../connection/current.js';
import type { Metrics } from '../telemetry/metrics.js';

const WRITE_MS = 120_000;
const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 15 * 60_000;

/** Tells one connector the modules' commands: once after each connect, and once for each change. */
export class Menu {
  private isOnline = false;
  private connects = 0;
  private told: readonly SlashCommand[] | undefined;
  private isWriting = false;
  private failures = 0;
  private retry: NodeJS.Timeout | undefined;

  constructor(
    private readonly current: Current,
    private readonly metrics: Pick<Metrics, 'errors'>,
    /** Nothing, while the modules have not had their say. */
    private readonly wanted: () => readonly SlashCommand[] | undefined,
  ) {}

  connected(): void {
    this.isOnline = true;
    this.connects++;
    this.told = undefined;
    this.refresh();
  }

  disconnected(): void {
    this.isOnline = false;
    clearTimeout(this.retry);
    this.retry = undefined;
  }

  refresh(): void {
    const commands = this.wanted();
    if (!commands || !this.isOnline || this.isWriting || this.retry || !this.current.config.commands.native)
      return;
    if (!isDeepStrictEqual(commands, this.told)) void this.write(commands);
  }

  private async write(commands: readonly SlashCommand[]): Promise<void> {
    const { connects } = this;
    this.isWriting = true;
    try {
      const late = (): Error => new GatewayError('timeout', 'The platform did not answer.');
      await withDeadline(Promise.resolve(this.current.connector.setCommands?.(commands)), WRITE_MS, late);
      this.failures = 0;
    } catch (error) {
      this.failed(toGatewayError(error));
    }
    // A list that was refused for good is not offered again either.
    if (connects === this.connects) this.told = this.retry ? undefined : commands;
    this.isWriting = false;
    this.refresh();
  }

  private failed({ code, message, retryable, retryAfterMs = 0 }: GatewayError): void {
    if (!this.isOnline) return;
    this.metrics.errors.inc({ type: code, operation: 'commands' });
    this.current.log.warn(`The slash commands were not registered: ${message}`, { code });
    if (!retryable && code !== 'timeout' && code !== 'outcome_unknown') return;
    const waitMs = Math.min(FIRST_RETRY_MS * 2 ** this.failures++, LONGEST_RETRY_MS);
    const again = (): void => {
      this.retry = undefined;
      this.refresh();
    };
    this.retry = setTimeout(again, Math.max(waitMs, retryAfterMs)).unref();
  }
}
