import { readFileSync } from 'node:fs';
import Ajv from 'ajv';

const ajv = new Ajv({ allowUnionTypes: true, strictTypes: false });
const compiled = new Map();

/** What a published schema finds wrong with a value. */
export function faultsIn(name, value) {
  if (!compiled.has(name)) {
    const file = new URL(`../../schemas/${name}.schema.json`, import.meta.url);
    compiled.set(name, ajv.compile(JSON.parse(readFileSync(file))));
  }
  const validate = compiled.get(name);
  return validate(value) ? [] : validate.errors;
}
