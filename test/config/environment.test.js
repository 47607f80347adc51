import { describe, expect, it } from 'vitest';
import { readBusAddress } from '../../gateway/bus/address.ts';
import { readSettings } from '../../gateway/config/settings.ts';
import { writeConfig } from './load.js';

describe('the NATS address', () => {
  it.each([
    ['nats', { servers: ['nats:4222'] }],
    [' nats:4333\n', { servers: ['nats:4333'] }],
    ['nats://nats.example/', { servers: ['nats.example:4222'] }],
    ['[::1]:4333', { servers: ['[::1]:4333'] }],
    ['a, b:1 ,nats://c:2,', { servers: ['a:4222', 'b:1', 'c:2'] }],
    ['nats://me:p%40ss%2F@a:1', { servers: ['a:1'], user: 'me', pass: 'p@ss/' }],
    ['me:100%@a', { servers: ['a:4222'], user: 'me', pass: '100%' }],
    ['a,nats://token@b', { servers: ['a:4222', 'b:4222'], token: 'token' }],
    ['tls://a', { servers: ['a:4222'], tls: {} }],
  ])('may be %j, in either variable', (address, options) => {
    expect(readBusAddress({ NATS_HOST: address }).options).toEqual(options);
    expect(readBusAddress({ NATS_HOST: '', NATS_URL: address }).options).toEqual(options);
  });

  it.each([
    'http://me:MARKER@a',
    'me:MARKER@a:port',
    'nats://MARKER/rest@a',
    'nats://MARKER#rest@a',
    'nats://',
  ])('is refused, and not repeated, when it is %s', (NATS_URL) => {
    expect(() => readBusAddress({ NATS_URL })).toThrow(/^The NATS address must be (?!.*MARKER)/);
  });

  it('is required', () => {
    expect(() => readBusAddress({})).toThrow(/Set NATS_HOST or NATS_URL/);
  });

  it('takes a login from its own variables before the URL, and knows it for a secret', () => {
    const withLogin = (login) => readBusAddress({ NATS_URL: 'nats://old:word@a', ...login });
    const servers = ['a:4222'];
    expect(withLogin({ NATS_TOKEN: 'token\n' })).toEqual({
      options: { servers, token: 'token' },
      secrets: ['token'],
    });
    expect(withLogin({ NATS_USER: 'me', NATS_PASSWORD: 'new' })).toEqual({
      options: { servers, user: 'me', pass: 'new' },
      secrets: ['new'],
    });
    expect(withLogin({ NATS_CREDS: writeConfig('') }).options).toEqual({
      servers,
      authenticator: expect.any(Function),
    });
    expect(() => withLogin({ NATS_USER: 'me' })).toThrow(/together/);
  });

  it('does not repeat credentials that were given in place of their path', () => {
    expect(() => readBusAddress({ NATS_HOST: 'a', NATS_CREDS: 'MARKER' })).toThrow(
      /^NATS_CREDS must (?!.*MARKER)/,
    );
  });

  it('takes TLS files from the config', () => {
    const { options } = readBusAddress({ NATS_HOST: 'a' }, { ca: '/ca', cert: '/cert', key: '/key' });
    expect(options.tls).toEqual({ caFile: '/ca', certFile: '/cert', keyFile: '/key' });
  });
});

describe('settings', () => {
  const environment = {
    MODULE_CONFIG_PATH: 'env.yaml',
    GATEWAY_ONLY: 'a, b,',
    HTTP_API_PORT: '81',
    LOG_LEVEL: 'DEBUG',
  };

  it('have defaults, also for empty variables', () => {
    const empty = Object.fromEntries(Object.keys(environment).map((name) => [name, '']));
    for (const each of [{}, empty]) {
      expect(readSettings(each)).toMatchObject({
        source: { file: 'connectors.yaml', only: undefined },
        logLevel: 'info',
        http: { port: 9000 },
      });
    }
  });

  it('come from the environment, unless a flag is given', () => {
    expect(readSettings(environment)).toMatchObject({
      source: { file: 'env.yaml', only: ['a', 'b'] },
      logLevel: 'debug',
      http: { port: 81 },
    });
    expect(readSettings(environment, { config: 'flag.yaml', only: 'c' }).source).toMatchObject({
      file: 'flag.yaml',
      only: ['c'],
    });
  });

  it.each([
    ['LOG_LEVEL', 'loud'],
    ['HTTP_API_PORT', '65536'],
    ['HTTP_API_PORT', 'http'],
  ])('refuse %s=%s by name', (name, value) => {
    expect(() => readSettings({ [name]: value })).toThrow(`${name} must be`);
  });
});
