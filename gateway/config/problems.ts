import { GatewayError } from '../../shared/errors.js';

export type Path = readonly (string | number)[];

export interface Problem {
  message: string;
  line?: number;
  path?: Path;
  /** A variable or file is absent. That is no fault in a connection which this process does not run. */
  missingValue?: boolean;
}

const MOST_SHOWN = 50;

export function pathName(path: Path): string {
  return path
    .map((step, index) => (typeof step === 'number' ? `[${step}]` : index === 0 ? step : `.${step}`))
    .join('');
}

export function describeProblem(file: string, { message, line, path }: Problem): string {
  const text = `${file}${line ? `:${line}` : ''}: ${path?.length ? `${pathName(path)}: ` : ''}${message}`;
  return text.replace(/\p{Cc}/gu, '\ufffd');
}

export function configError(file: string, problems: Problem[]): GatewayError {
  const lines = problems
    .toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0))
    .slice(0, MOST_SHOWN)
    .map((problem) => describeProblem(file, problem));
  if (problems.length > MOST_SHOWN) lines.push(`and ${problems.length - MOST_SHOWN} more errors`);
  return new GatewayError('invalid_request', lines.join('\n'));
}
