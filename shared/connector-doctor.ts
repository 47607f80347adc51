// The part of the connector interface behind `chat-gateway doctor`.
import type { CommandSettings, Ident } from './connector.js';

export interface DoctorContext {
  readonly ident: Ident;
  /** The channels that the config names. */
  readonly channels: readonly { channel: string; key?: string }[];
  readonly commands: CommandSettings;
  readonly catchUp: boolean;
  readonly proxy: string | undefined;
  /** Aborts when time is up. Leave no socket or timer behind. */
  readonly signal: AbortSignal;
  report(finding: Finding): void;
}

export interface Finding {
  /** What was tried, such as `login` or `channel #lobby`. */
  check: string;
  /** `warn` is for what only some features need, and `skip` for what cannot be tried safely. */
  result: 'ok' | 'warn' | 'fail' | 'skip';
  /** What was seen. The host masks the config's secrets. */
  detail: string;
  /** What to do about a `warn` or a `fail`. */
  fix?: string;
}
