import { resolve } from 'node:path';
import { describeError } from '../../shared/errors.js';
import { readTextFile } from './text-file.js';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Interpolated {
  text: string;
  /** The values that were filled in. */
  pieces: string[];
  files: string[];
  errors: string[];
}

const REFERENCE = /\$\$\{|\$\{([A-Za-z_][^{}]*)\}/g;

/** Fills in `${VAR}` and `${file:path}`, once: a value is never searched for references of its own. */
export function interpolate(template: string, environment: Environment, folder: string): Interpolated {
  const result: Interpolated = { text: '', pieces: [], files: [], errors: [] };

  const lookUp = (reference: string): string => {
    if (reference.startsWith('file:')) {
      const file = resolve(folder, reference.slice('file:'.length));
      result.files.push(file);
      try {
        return readTextFile(file).replace(/\n$/, '');
      } catch (error) {
        throw new Error(`cannot read ${file}: ${describeError(error)}`, { cause: error });
      }
    }
    if (!/^\w+$/.test(reference)) throw new Error('write ${NAME} or ${file:path}, or $${ for a literal ${');
    const value = Object.hasOwn(environment, reference) ? environment[reference] : undefined;
    if (value === undefined) throw new Error(`the environment variable ${reference} is not set`);
    return value;
  };

  result.text = template.replace(REFERENCE, (_, reference: string | undefined) => {
    if (reference === undefined) return '${';
    try {
      const value = lookUp(reference);
      result.pieces.push(value);
      return value;
    } catch (error) {
      result.errors.push(describeError(error));
      return '';
    }
  });
  return result;
}
