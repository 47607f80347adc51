// Writes the JSON Schemas from the built zod schemas, into schemas/ or the folder that is given.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { BOOLEAN_SPELLINGS, RETIRED_KEYS } from '../dist/gateway/config/reader.js';
import { connectionSchema, fileSchema } from '../dist/gateway/config/schema.js';
import { builtInRegistry } from '../dist/gateway/config/registry.js';
import { ERROR_CODES } from '../dist/shared/errors.js';
import * as wire from '../dist/shared/wire.js';
import { helpSchema } from '../dist/shared/wire-help.js';
import { actionSchemas, plainSendSchema } from '../dist/shared/wire-requests.js';
import { richFields } from '../dist/shared/wire-rich.js';
import { ROOT } from './programs.js';

/** As input, so that a payload may gain fields. Draft 7 is the one that every editor and language can read. */
function toJson(schema) {
  const json = z.toJSONSchema(schema, { target: 'draft-7', io: 'input' });
  delete json.$schema;
  return json;
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
const eachRequired = (keys) => keys.map((key) => ({ required: [key] }));
const definition = (name) => ({ $ref: `#/definitions/${name}` });

const REFERENCE = '\\$\\{[A-Za-z_][^{}]*\\}';
const PASSED_OVER = `^(?:${[...RETIRED_KEYS.keys(), '<<'].join('|')})$`;

const inAnyCase = (word) => word.replace(/[a-z]/g, (letter) => `[${letter.toUpperCase()}${letter}]`);
const textLike = (pattern) => ({ type: 'string', pattern: `^\\s*(?:${pattern})\\s*$|${REFERENCE}` });

/** The other ways in which the loader lets a value be written. */
const SPELLINGS = {
  reference: { type: 'string', pattern: REFERENCE },
  integer: textLike('[+-]?\\d+'),
  number: textLike('[+-]?\\d+(?:\\.\\d+)?'),
  boolean: { anyOf: [textLike([...BOOLEAN_SPELLINGS.keys()].map(inAnyCase).join('|')), { enum: [0, 1] }] },
};

/** Widens a schema of values to one of what a YAML parser makes of the file, and closes it to unknown keys. */
function asWritten({ description, default: fallback, ...schema }, mayBeEmpty = false) {
  const forms = [...formsOf(schema), ...(mayBeEmpty ? [{ type: 'null' }] : [])];
  return { description, default: fallback, ...(forms.length === 1 ? forms[0] : { anyOf: forms }) };
}

function formsOf(schema) {
  const { type, properties, required = [], items, examples } = schema;
  const options = schema.anyOf ?? schema.oneOf;
  if (options) return options.flatMap(formsOf);
  if (type === 'array') return [{ ...schema, items: asWritten(items) }];
  if (type === 'object') {
    const written = mapValues(properties, (property, key) => asWritten(property, !required.includes(key)));
    return [
      {
        ...schema,
        properties: written,
        patternProperties: { [PASSED_OVER]: {} },
        additionalProperties: false,
      },
    ];
  }
  if (type !== 'string') return [schema, definition(type)];
  if (schema.enum ?? schema.const) return [schema, definition('reference')];
  // Patterns are left to the loader: they hold for the text once it is filled in, and have lost their flags.
  return [{ type: ['string', 'number', 'boolean'], examples }];
}

async function configSchema() {
  const blocks = {};
  for (const [platform, load] of builtInRegistry()) {
    const { configSchema: schema, environment = {} } = await load();
    const json = toJson(schema);
    const required = (json.required ?? []).filter((key) => !(key in environment));
    blocks[platform] = asWritten({ ...json, required }, required.length === 0);
  }
  const connection = asWritten(toJson(connectionSchema));
  Object.assign(connection.properties, blocks);
  const file = asWritten(toJson(fileSchema));
  const builtInOnly = {
    type: 'object',
    propertyNames: { anyOf: [{ enum: Object.keys(connection.properties) }, { pattern: PASSED_OVER }] },
    oneOf: eachRequired(Object.keys(blocks)),
  };
  return {
    ...file,
    required: ['connections'],
    properties: {
      ...file.properties,
      connections: {
        type: 'array',
        minItems: 1,
        // Any other block may be a plugin's, unless the file has no plugins.
        items: { ...connection, additionalProperties: { type: ['object', 'null'] } },
      },
    },
    patternProperties: { ...file.patternProperties, '^x-': {} },
    if: { required: ['plugins'], properties: { plugins: { type: 'array', minItems: 1 } } },
    else: { properties: { connections: { type: 'array', items: builtInOnly } } },
    definitions: SPELLINGS,
  };
}

function controlRequestSchema() {
  const requests = Object.entries(actionSchemas).map(([action, schema]) => {
    const data = schema.extend({ replyChannel: plainSendSchema.shape.replyChannel });
    return z.object({ action: z.literal(action), data: data.safeParse({}).success ? data.nullish() : data });
  });
  return toJson(z.discriminatedUnion('action', requests));
}

function controlReplySchema() {
  const failure = { error: z.string().optional(), code: z.enum(ERROR_CODES).optional() };
  const replies = { ...wire.replySchemas, done: z.object({ ok: z.boolean() }) };
  return {
    anyOf: Object.keys(replies).map(definition),
    definitions: mapValues(replies, (reply) => toJson(reply.extend(failure))),
  };
}

const SCHEMAS = {
  config: ['The config file of chat-gateway', await configSchema()],
  envelope: ['A message on chat.message.incoming.>', toJson(wire.envelopeSchema)],
  event: ['An event on chat.event.incoming.>', toJson(wire.eventSchema)],
  departure: ['A departure on chat.event.departure.>', toJson(wire.departureSchema)],
  gap: ['A gap on chat.event.gap.>', toJson(wire.gapSchema)],
  help: ["A module's commands on help.update", toJson(helpSchema)],
  send: [
    'A send on chat.<kind>.outgoing.>',
    {
      ...toJson(plainSendSchema.extend({ ...richFields })),
      anyOf: eachRequired(['channel', 'channelId', 'target']),
      allOf: [{ anyOf: eachRequired(['text', 'card', 'files']) }],
    },
  ],
  receipt: ['The answer to a send', toJson(wire.receiptSchema)],
  'delivery-failure': ['A failure on chat.delivery.failed.>', toJson(wire.deliveryFailureSchema)],
  'control-request': ['A request on control.chatConnectors.>', controlRequestSchema()],
  'control-reply': ['The answer to a control request', controlReplySchema()],
  'state-change': ['A change on control.connectors.>', toJson(wire.stateChangeSchema)],
  status: ['The answer on control.chatGateway.status', toJson(wire.gatewayStatusSchema)],
};

const folder = process.argv[2] ?? join(ROOT, 'schemas');
mkdirSync(folder, { recursive: true });
for (const [name, [title, schema]] of Object.entries(SCHEMAS)) {
  const json = { $schema: 'http://json-schema.org/draft-07/schema#', title, ...schema };
  writeFileSync(join(folder, `${name}.schema.json`), `${JSON.stringify(json, null, 2)}\n`);
}
