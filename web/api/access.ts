import { createHash, timingSafeEqual } from 'node:crypto';
import type { HonoRequest, MiddlewareHandler } from 'hono';
import { GatewayError } from '../../shared/client/index.js';
import { refuse } from './failures.js';

/** Lets a request through if it has the token, and no other web site made it. */
export function requireAccess(token: string): MiddlewareHandler {
  const expected = digest(token);
  return async (context, next) => {
    context.header('Cache-Control', 'no-store');
    if (isFromAnotherSite(context.req)) {
      throw new GatewayError('forbidden', 'A page from another site may not use this API.');
    }
    const given = /^Bearer +(\S+)$/i.exec(context.req.header('Authorization') ?? '')?.[1];
    if (timingSafeEqual(digest(given ?? ''), expected)) return next();
    const reason = given ? 'The token is wrong.' : 'Send the header "Authorization: Bearer <WEB_TOKEN>".';
    context.header('WWW-Authenticate', 'Bearer');
    return refuse(context, new GatewayError('forbidden', reason), { status: 401 });
  };
}

/** Digests have one length, so the comparison does not tell the token's either. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/**
 * A browser never adds the token by itself, but a proxy in front of us might. `Sec-Fetch-Site` goes first, as it
 * stays right when a proxy rewrites `Host`. Browsers send it only over HTTPS and to loopback.
 */
function isFromAnotherSite(request: HonoRequest): boolean {
  const site = request.header('Sec-Fetch-Site');
  if (site) return site !== 'same-origin' && site !== 'none';
  const origin = request.header('Origin');
  return origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === request.header('Host'));
}
