import { describe, expect, it } from 'vitest';
import { errorsOf, ircFile, load, loadFirst } from './load.js';

describe('catchUp', () => {
  it.each([
    [[], undefined],
    ['catchUp: no', undefined],
    ['catchUp: true', { maxAgeSeconds: 300 }],
    ['catchUp: {}', { maxAgeSeconds: 300 }],
    ["catchUp: { maxAgeSeconds: '60' }", { maxAgeSeconds: 60 }],
  ])('written as %j is %j', async (rest, catchUp) => {
    expect((await loadFirst(ircFile({ rest }))).catchUp).toEqual(catchUp);
  });

  it.each([
    ['catchUp: 300', /catchUp: must be true or false, or a block of keys/],
    ['catchUp: { maxAgeSeconds: 0 }', /catchUp\.maxAgeSeconds: .*>=1/],
    ['catchUp: { maxAge: 5 }', /the nearest known key is "maxAgeSeconds"/],
  ])('refuses %s', async (rest, message) => {
    expect(await errorsOf(ircFile({ rest }))).toEqual([expect.stringMatching(message)]);
  });
});

describe('listen', () => {
  it('takes in everything by default', async () => {
    expect((await loadFirst(ircFile())).listen).toEqual({ direct: true });
  });

  it('keeps a long id as typed', async () => {
    const { listen } = await loadFirst(
      ircFile({ rest: 'listen: { channels: [1234567890123456789], direct: off }' }),
    );
    expect(listen).toEqual({ channels: ['1234567890123456789'], direct: false });
  });
});

describe('proxy', () => {
  it('has its password masked, encoded or not', async () => {
    const { connections, secrets } = await load(ircFile({ rest: 'proxy: socks5://me:p%40ss@proxy:1080' }));
    expect(connections[0].proxy).toBe('socks5://me:p%40ss@proxy:1080');
    expect(secrets).toEqual(expect.arrayContaining(['p%40ss', 'p@ss']));
  });

  it.each([
    'proxy:8080',
    'ftp://me:MARKER@proxy',
    'http://me:MARKER@proxy/path',
    'http://me:MARKER%zz@proxy',
  ])('refuses %s without showing it', async (proxy) => {
    const errors = await errorsOf(ircFile({ rest: `proxy: '${proxy}'` }));
    expect(errors).toEqual([expect.stringMatching(/:5: connections\[0\]\.proxy: must be http:/)]);
    expect(errors[0]).not.toContain('MARKER');
  });
});

describe('the bus', () => {
  it('takes every key', async () => {
    const bus = {
      durable: true,
      failover: true,
      durableIncoming: true,
      replicas: 3,
      domain: 'hub',
      inboxPrefix: '_INBOX.gateway',
      maxBytes: 2 ** 24,
      maxAgeSeconds: 60,
      tls: { handshakeFirst: true },
    };
    expect((await load(`bus: ${JSON.stringify(bus)}\n${ircFile()}`)).bus).toEqual(bus);
  });

  it.each([
    ['domain: a.b', /bus\.domain: must be one word/],
    ['inboxPrefix: a.>', /bus\.inboxPrefix: must be a subject with no wildcard/],
    ['maxBytes: 100MB', /bus\.maxBytes: must be a whole number/],
  ])('refuses %s', async (key, message) => {
    expect(await errorsOf(`bus:\n  ${key}\n${ircFile()}`)).toEqual([expect.stringMatching(message)]);
  });
});
