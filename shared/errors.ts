export const ERROR_CODES = [
  'invalid_request',
  'unknown_action',
  'unsupported',
  'not_connected',
  'not_found',
  'forbidden',
  'rate_limited',
  'timeout',
  'queue_full',
  'expired',
  'too_large',
  'outcome_unknown',
  'internal',
] as const;

export type ErrorCode = (typeof ERROR_CODES)[number];

interface GatewayErrorOptions {
  /**
   * Nothing reached the platform, and the same call may work later. True by default for `not_connected` and
   * `rate_limited`. A connection that fails with `retryable: false` stays down until its config changes.
   */
  retryable?: boolean;
  /** The least time to wait before trying again. */
  retryAfterMs?: number;
  cause?: unknown;
}

/** The one error type. Its message is a sentence for people and its code is for programs. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';
  readonly code: ErrorCode;
  readonly retryable: boolean;
  readonly retryAfterMs: number | undefined;

  constructor(code: ErrorCode, message: string, options: GatewayErrorOptions = {}) {
    super(message, 'cause' in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.retryable = options.retryable ?? (code === 'not_connected' || code === 'rate_limited');
    this.retryAfterMs = options.retryAfterMs;
  }
}

export function hasCode<Code extends ErrorCode>(
  error: unknown,
  code: Code,
): error is GatewayError & { code: Code } {
  return error instanceof GatewayError && error.code === code;
}

export function describeError(error: unknown): string {
  // Node reports a host that failed on every address as an AggregateError with no message of its own.
  if (error instanceof AggregateError && !error.message) return error.errors.map(describeError).join('; ');
  return error instanceof Error ? error.message : String(error);
}

export function toGatewayError(error: unknown, fallback: ErrorCode = 'internal'): GatewayError {
  if (error instanceof GatewayError) return error;
  // A plugin may bring its own copy of this package, and with it another class of the same name.
  if (error instanceof Error && error.name === 'GatewayError') {
    const foreign = error as Error & GatewayErrorOptions & { code: ErrorCode };
    if (ERROR_CODES.includes(foreign.code)) return new GatewayError(foreign.code, foreign.message, foreign);
  }
  return new GatewayError(fallback, describeError(error), { cause: error });
}
