// The OpenAPI description. Every payload in it comes from the package's JSON Schemas.
import { createRequire } from 'node:module';
import { STATUS_OF } from './failures.js';
import { NAME } from './routes.js';
import { KINDS } from './send.js';

interface Schema {
  [keyword: string]: unknown;
  properties?: Record<string, Schema>;
  definitions?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  oneOf?: Schema[];
}

const require = createRequire(import.meta.url);

const STRING = { type: 'string' };
const NAME_SCHEMA = { ...STRING, pattern: NAME.source };
const ADDRESS = ['platform', 'instance'];
const ADDRESS_IN_PATH = ADDRESS.map((name) => ({ name, in: 'path', required: true, schema: NAME_SCHEMA }));

export function describeApi(version: string): object {
  return {
    openapi: '3.1.0',
    info: { title: 'chat-gateway', version, description: 'Send, query and follow chat over HTTP.' },
    servers: [{ url: '.' }],
    security: [{ token: [] }],
    paths: {
      '/api/connections': {
        get: {
          operationId: 'list-connections',
          summary: 'Every connection of every gateway on the bus',
          responses: responses(json(object({ connections: { type: 'array', items: named('Connection') } }))),
        },
      },
      '/api/events': { get: eventsOperation() },
      '/api/{platform}/{instance}/messages': post('send', named('Send'), named('Receipt')),
      ...actionPaths(),
    },
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer', description: 'WEB_TOKEN' } },
      schemas: components(),
    },
  };
}

function components(): Record<string, Schema> {
  const connection = load('status').properties?.connections?.items ?? {};
  const gateway = object({ id: STRING, host: STRING, version: STRING });
  const code = { enum: Object.keys(STATUS_OF) };
  return {
    Connection: withProperties(connection, { gateway }),
    Send: withProperties(load('send'), { kind: { enum: KINDS, default: 'message' } }),
    Receipt: load('receipt'),
    Failure: withProperties(object({ ok: { const: false }, error: STRING, code }), { trace: STRING }),
    Envelope: load('envelope'),
    Event: load('event'),
    DeliveryFailure: load('delivery-failure'),
    Gap: load('gap'),
  };
}

function actionPaths(): Record<string, object> {
  const replies = load('control-reply').definitions ?? {};
  const paths: Record<string, object> = {};
  for (const { properties, required } of load('control-request').oneOf ?? []) {
    const action = String(properties?.action?.const);
    paths[`/api/{platform}/{instance}/actions/${action}`] = post(
      action,
      properties?.data,
      replies[action] ?? replies.done,
      required?.includes('data'),
    );
  }
  return paths;
}

function eventsOperation(): object {
  return {
    operationId: 'follow',
    summary: 'Server-sent events, from now on',
    description:
      'The event "message" holds an Envelope, "event" an Event, "failure" a DeliveryFailure and "gap" a Gap. ' +
      '"bus" holds {connected}: it comes at the start, and when the link to NATS changes.',
    parameters: [
      ...ADDRESS.map((name) => ({ name, in: 'query', schema: NAME_SCHEMA })),
      {
        name: 'sends',
        in: 'query',
        description: 'Adds the event "send", for whatever a module sends',
        schema: { type: 'boolean', default: false },
      },
    ],
    responses: responses({ 'text/event-stream': { schema: STRING } }),
  };
}

function post(operationId: string, body?: Schema, answer?: Schema, required = true): object {
  return {
    post: {
      operationId,
      parameters: ADDRESS_IN_PATH,
      requestBody: { required, content: json(body) },
      responses: responses(json(answer)),
    },
  };
}

function responses(content: object): object {
  return {
    200: { description: 'Done', content },
    default: { description: 'A failure', content: json(named('Failure')) },
  };
}

/** Without the mark of its draft, and without `replyChannel`, which the API refuses. */
function load(name: string): Schema {
  const schema: unknown = require(`chat-gateway/schemas/${name}.schema.json`);
  const kept = JSON.stringify(schema, (key, value: unknown) =>
    key === '$schema' || key === 'replyChannel' ? undefined : value,
  );
  return JSON.parse(kept) as Schema;
}

function object(properties: Record<string, Schema>): Schema {
  return { type: 'object', properties, required: Object.keys(properties) };
}

function withProperties(schema: Schema, more: Record<string, Schema>): Schema {
  return { ...schema, properties: { ...schema.properties, ...more } };
}

function named(name: string): Schema {
  return { $ref: `#/components/schemas/${name}` };
}

function json(schema: Schema | undefined): object {
  return { 'application/json': { schema } };
}
