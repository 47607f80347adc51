import { GatewayError } from '../../shared/errors.js';
import type { Environment } from './interpolate.js';
import type { ConfigSource } from './load.js';

export interface Settings {
  source: ConfigSource;
  logLevel: string;
  http: { port: number; host: string | undefined };
}

interface Flags {
  config?: string;
  only?: string;
}

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];

export function readConfigSource(environment: Environment, flags: Flags): ConfigSource {
  const only = (flags.only ?? environment.GATEWAY_ONLY ?? '').split(',').map((name) => name.trim());
  return {
    file: flags.config ?? (environment.MODULE_CONFIG_PATH || 'connectors.yaml'),
    only: only.some(Boolean) ? only.filter(Boolean) : undefined,
    environment,
  };
}

/** A flag wins over its variable. An empty variable counts as unset. */
export function readSettings(environment: Environment, flags: Flags = {}): Settings {
  const logLevel = (environment.LOG_LEVEL || 'info').toLowerCase();
  if (!LOG_LEVELS.includes(logLevel)) {
    throw new GatewayError('invalid_request', `LOG_LEVEL must be one of ${LOG_LEVELS.join(', ')}.`);
  }
  const port = environment.HTTP_API_PORT || '9000';
  if (!/^\d{1,5}$/.test(port) || Number(port) > 65535) {
    throw new GatewayError('invalid_request', 'HTTP_API_PORT must be a port number.');
  }
  const http = { port: Number(port), host: environment.HTTP_API_HOST || undefined };
  return { source: readConfigSource(environment, flags), logLevel, http };
}
