import { GatewayError } from '../../shared/errors.js';
import { printable } from '../../shared/printable.js';

export type Path = readonly (string | number)[];

export interface Problem {
  message: string;
  line?: number;
  path?: Path;
  /** A variable or file is absent. That is no fault in a connection which this process does not run. */
  missingValue?: boolean;
  /** The file loads all the same. */
  warning?: boolean;
}

export const MOST_SHOWN = 50;

/** Text that was copied from a web page has them, and they cannot be seen. */
export const NO_BREAK_SPACE = 'there is a no-break space here; use a plain one';

export function pathName(path: Path): string {
  return path
    .map((step, index) => (typeof step === 'number' ? `[${step}]` : index === 0 ? step : `.${step}`))
    .join('');
}

/** In `password:hunter2: x`, a missing space makes the secret a part of the key. */
export function shownKey(key: string): string {
  return key.slice(0, 60).replace(/(?<=\S)[:=\s].*/s, '…');
}

export function describeProblem(file: string, { message, line, path }: Problem): string {
  const text = `${file}${line ? `:${line}` : ''}: ${path?.length ? `${pathName(path)}: ` : ''}${message}`;
  return printable(text);
}

export function configError(file: string, problems: Problem[]): GatewayError {
  const inOrder = problems.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0));
  // A fault in an anchor is found again at each of its uses.
  const all = [...new Set(inOrder.map((problem) => describeProblem(file, problem)))];
  const lines = all.slice(0, MOST_SHOWN);
  if (all.length > MOST_SHOWN) lines.push(`and ${all.length - MOST_SHOWN} more errors`);
  return new GatewayError('invalid_request', lines.join('\n'));
}
