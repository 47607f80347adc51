import { readFileSync } from 'node:fs';
import { type Authenticator, type ConnectionOptions, credsAuthenticator } from 'nats';
import { describeError, GatewayError } from '../../shared/errors.js';
import type { Environment } from '../config/interpolate.js';
import type { BusConfig } from '../config/schema.js';

export interface BusAddress {
  options: ConnectionOptions & { servers: string[] };
  secrets: string[];
}

/** How to reach NATS, from the environment. */
export function readBusAddress(
  environment: Environment,
  tls?: BusConfig['tls'],
  inboxPrefix?: string,
): BusAddress {
  const { NATS_HOST, NATS_URL, NATS_TOKEN, NATS_USER, NATS_PASSWORD, NATS_CREDS } = environment;
  const written = (NATS_HOST?.trim() || NATS_URL || '').split(',').map((each) => each.trim());
  const urls = written.filter(Boolean).map(toUrl);
  if (urls.length === 0) throw invalid('Set NATS_HOST or NATS_URL to the address of the NATS server.');
  if (Boolean(NATS_USER) !== Boolean(NATS_PASSWORD))
    throw invalid('Set NATS_USER and NATS_PASSWORD together.');

  const options: BusAddress['options'] = {
    servers: urls.map((url) => `${url.hostname}:${url.port || 4222}`),
  };
  // The client library ignores credentials in a URL.
  const login = urls.find((url) => url.username);
  if (NATS_CREDS) options.authenticator = renewing(NATS_CREDS);
  else if (NATS_USER) Object.assign(options, { user: NATS_USER, pass: NATS_PASSWORD });
  else if (NATS_TOKEN) options.token = NATS_TOKEN.trim();
  else if (login?.password)
    Object.assign(options, { user: decode(login.username), pass: decode(login.password) });
  else if (login) options.token = decode(login.username);

  if (tls ?? urls.some((url) => url.protocol === 'tls:')) {
    options.tls = { caFile: tls?.ca, certFile: tls?.cert, keyFile: tls?.key };
    if (tls?.handshakeFirst) options.tls.handshakeFirst = true;
  }
  if (inboxPrefix) options.inboxPrefix = inboxPrefix;
  return { options, secrets: [options.pass, options.token].filter((each) => each !== undefined) };
}

function toUrl(written: string): URL {
  const text = written.includes('://') ? written : `nats://${written}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // After a bare "/", "?" or "#" in a password, the URL would parse, with a part of the login as its host.
  const endsWithHost = url && url.pathname.length <= 1 && !url.search && !url.hash;
  if (endsWithHost && url.hostname && ['nats:', 'tls:'].includes(url.protocol)) return url;
  // The text is left out, as it may hold a password.
  throw invalid(
    'The NATS address must be host, host:port or a nats:// or tls:// URL, or a list with commas. ' +
      'In a login, percent-encode "/", "?", "#" and ",".',
  );
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** Reads the file at each connect, since a login expires and its file is renewed. */
function renewing(file: string): Authenticator {
  let last = credsAuthenticator(readCredentials(file));
  return (nonce) => {
    try {
      const renewed = credsAuthenticator(readCredentials(file));
      const login = renewed(nonce);
      last = renewed;
      return login;
    } catch {
      // The file may be half written, and an error here would close the connection for good.
      return last(nonce);
    }
  };
}

function readCredentials(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw invalid(`NATS_CREDS must name a credentials file: ${describeError(error).split(',', 1).join()}.`);
  }
}

function invalid(message: string): GatewayError {
  return new GatewayError('invalid_request', message);
}
