import type { HonoRequest, MiddlewareHandler } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { GatewayError } from '../../shared/client/index.js';

export type Body = Record<string, unknown>;

export function limitBody(mebibytes: number): MiddlewareHandler {
  return bodyLimit({
    maxSize: mebibytes * 2 ** 20,
    onError() {
      throw new GatewayError('too_large', `The body is over the limit of ${mebibytes} MiB.`);
    },
  });
}

/** Any content type is taken for JSON, since `curl -d` calls everything a form. A null field counts as absent. */
export async function readBody(request: HonoRequest): Promise<Body> {
  let value: unknown;
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(await request.arrayBuffer());
    value = text.trim() === '' ? {} : JSON.parse(text);
  } catch (error) {
    throw new GatewayError('invalid_request', `The body is not JSON in UTF-8: ${(error as Error).message}`);
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new GatewayError('invalid_request', 'The body must be a JSON object.');
  }
  const body = Object.fromEntries(Object.entries(value).filter(([, field]) => field !== null));
  // It would let a caller have the gateway publish on any subject.
  if ('replyChannel' in body) {
    throw new GatewayError('invalid_request', 'Leave out "replyChannel": the HTTP response is the answer.');
  }
  return body;
}
