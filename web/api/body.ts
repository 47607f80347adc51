import type { HonoRequest } from 'hono';
import { GatewayError } from '../../shared/client/index.js';

export type Body = Record<string, unknown>;

const MIB = 2 ** 20;
/** A caller that is cut off while it still writes sees a broken connection, and not our answer. */
const MOST_DISCARDED_BYTES = 128 * MIB;

/** Any content type is taken for JSON, since `curl -d` calls everything a form. A null field counts as absent. */
export async function readBody(request: HonoRequest, mebibytes: number): Promise<Body> {
  let value: unknown;
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(await readBytes(request, mebibytes));
    value = text.trim() === '' ? {} : JSON.parse(text);
  } catch (error) {
    if (error instanceof GatewayError) throw error;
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

async function readBytes(request: HonoRequest, mebibytes: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (request.raw.body ?? []) as AsyncIterable<Uint8Array> | never[]) {
    size += chunk.length;
    if (size <= mebibytes * MIB) chunks.push(chunk);
    else if (size > MOST_DISCARDED_BYTES) break;
  }
  if (size <= mebibytes * MIB) return Buffer.concat(chunks);
  throw new GatewayError('too_large', `The body is over the limit of ${mebibytes} MiB.`);
}
