// The public entry `chat-gateway/conformance`.
import { ACTION_CASES } from './action-cases.js';
import { HISTORY_CASES } from './history-cases.js';
import { MESSAGE_CASES } from './message-cases.js';
import { RICH_CASES } from './rich-cases.js';
import { type SuiteOptions, Trial } from './trial.js';

export type { Rig, Sighting } from './rig.js';
export type { SuiteOptions } from './trial.js';

export interface ConformanceCase {
  name: string;
  /** Rejects if the connector fails the case. */
  run: () => Promise<void>;
}

/** What every connector must do, as cases for any test runner. Each runs a gateway of its own in this process. */
export function conformanceCases(options: SuiteOptions): ConformanceCase[] {
  return Object.entries({ ...MESSAGE_CASES, ...ACTION_CASES, ...RICH_CASES, ...HISTORY_CASES }).map(
    ([name, check]) => ({
      name,
      run: () => Trial.run(options, check),
    }),
  );
}
