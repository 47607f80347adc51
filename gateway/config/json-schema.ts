import type { ConfigSchema } from '../../shared/connector.js';

/** The keywords that guide the reading of YAML. */
export interface JsonSchema {
  type?: string | string[];
  const?: unknown;
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  required?: string[];
  items?: JsonSchema;
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  writeOnly?: boolean;
  format?: string;
}

const converted = new WeakMap<object, JsonSchema>();

export function jsonSchemaOf(schema: ConfigSchema<unknown>): JsonSchema {
  const json = converted.get(schema) ?? schema['~standard'].jsonSchema.input({ target: 'draft-2020-12' });
  converted.set(schema, json);
  return json;
}

/** The forms that a value may take, each with one `type` at most. */
export function alternatives(schema: JsonSchema): JsonSchema[] {
  const { anyOf, oneOf, ...common } = schema;
  const options = anyOf ?? oneOf ?? (Array.isArray(schema.type) ? schema.type.map((type) => ({ type })) : []);
  return options.length === 0
    ? [schema]
    : options.flatMap((option) => alternatives({ ...common, ...option }));
}

/** Among several kinds of map, the one whose constant keys (such as `action: join`) match. */
export function matchingMap(
  options: JsonSchema[],
  textOf: (key: string) => string | undefined,
): JsonSchema | undefined {
  return options.find(({ properties = {} }) =>
    Object.entries(properties).every(
      ([key, { const: fixed }]) => typeof fixed !== 'string' || textOf(key) === fixed,
    ),
  );
}
