import { resolve } from 'node:path';
import { describeError } from '../../shared/errors.js';
import { readTextFile } from './text-file.js';
import { MAX_EXPANDED_LENGTH } from './tree.js';

export type Environment = Readonly<Record<string, string | undefined>>;

interface Interpolated {
  text: string;
  /** The values that were filled in. */
  pieces: Set<string>;
  errors: Set<string>;
}

const REFERENCE = /\$\$\{|\$\{([A-Za-z_][^{}]*)\}/g;

/** Fills in `${VAR}` and `${file:path}`, once: a value is never searched for references of its own. */
export class Interpolator {
  /** What each file held, or why it could not be read. */
  readonly files = new Map<string, string | Error>();
  private length = 0;

  constructor(
    private readonly environment: Environment,
    private readonly folder: string,
  ) {}

  fill(template: string): Interpolated {
    const pieces = new Set<string>();
    const errors = new Set<string>();
    const text = template.replace(REFERENCE, (_, reference: string | undefined) => {
      if (reference === undefined) return '${';
      const value = this.lookUp(reference);
      if (typeof value !== 'string') errors.add(value.message);
      else if ((this.length += value.length) > MAX_EXPANDED_LENGTH) {
        errors.add('the references in the file add up to more than 4 MiB');
      } else {
        pieces.add(value);
        return value;
      }
      return '';
    });
    return { text, pieces, errors };
  }

  private lookUp(reference: string): string | { message: string } {
    if (reference.startsWith('file:'))
      return this.read(resolve(this.folder, reference.slice('file:'.length)));
    if (!/^\w+$/.test(reference))
      return { message: 'write ${NAME} or ${file:path}, or $${ for a literal ${' };
    const value = Object.hasOwn(this.environment, reference) ? this.environment[reference] : undefined;
    return value ?? { message: `the environment variable ${reference} is not set` };
  }

  private read(file: string): string | Error {
    let content = this.files.get(file);
    try {
      content ??= readTextFile(file).replace(/\n$/, '');
    } catch (error) {
      content = new Error(`cannot read ${file}: ${describeError(error)}`);
    }
    this.files.set(file, content);
    return content;
  }
}
