import { randomBytes } from 'node:crypto';
import { BlockList, isIPv6 } from 'node:net';
import { GatewayError } from '../shared/client/index.js';

export interface WebSettings {
  host: string;
  port: number;
  token: string;
  /** Nobody knows a token that we made, so it has to be printed. */
  isTokenMade: boolean;
}

/** An empty variable counts as unset. */
export function readWebSettings(environment: NodeJS.ProcessEnv): WebSettings {
  const host = (environment.WEB_HOST?.trim() || '127.0.0.1').replace(/^\[(.*)\]$/, '$1');
  const port = environment.WEB_PORT?.trim() || '9080';
  const token = environment.WEB_TOKEN?.trim();
  if (!/^\d{1,5}$/.test(port) || Number(port) > 65535) throw invalid('WEB_PORT must be a port number.');
  if (token && !/^[!-~]+$/.test(token)) {
    throw invalid('WEB_TOKEN goes in an HTTP header, so it must be printable ASCII with no spaces.');
  }
  if (!token && !isLoopback(host)) {
    throw invalid(`WEB_HOST is ${host}, which is not loopback. Set WEB_TOKEN to a long random secret.`);
  }
  return {
    host,
    port: Number(port),
    token: token || randomBytes(24).toString('base64url'),
    isTokenMade: !token,
  };
}

function isLoopback(host: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet('127.0.0.0', 8);
  loopback.addAddress('::1', 'ipv6');
  return host.toLowerCase() === 'localhost' || loopback.check(host, isIPv6(host) ? 'ipv6' : 'ipv4');
}

function invalid(message: string): GatewayError {
  return new GatewayError('invalid_request', message);
}
