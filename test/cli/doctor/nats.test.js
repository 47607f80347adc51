import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { checkNats, reachNats } from '../../../cli/doctor/nats.ts';
import { PermissionProbe } from '../../../cli/doctor/permission-probe.ts';
import { neededPermissions } from '../../../gateway/bus/permissions.ts';
import { Secrets } from '../../../gateway/config/secrets.ts';
import { freePort, startNats } from '../../../scripts/servers.js';
import { load } from '../../config/load.js';
import { makeCertificate } from '../../support/irc-servers.js';
import { startScriptedIrc } from '../../support/scripted-irc.js';
import {
  folderForThisTest,
  forThisTest,
  ircConnection,
  startGateway,
  watchBus,
} from '../../support/stack.js';

const MIB = 1024 * 1024;
const ALL_MODES = { durable: true, failover: true };
const LOGIN = { NATS_USER: 'gateway', NATS_PASSWORD: 'secret' };
const configWith = (bus, commands) => ({
  bus,
  connections: [ircConnection({ port: 1 }, { network: 'net', commands })],
});

async function findings(server, written = configWith(), env = {}) {
  const config = await load(written);
  const reached = await reachNats(config, { NATS_HOST: server.address, ...env }, new Secrets());
  const found = [];
  await checkNats(reached, config, (finding) => found.push(finding));
  await reached.nats?.close();
  return found;
}

const problems = async (...args) =>
  (await findings(...args)).filter(({ result }) => /fail|warn/.test(result));
const failure = (check, detail, fix) => ({
  check,
  result: 'fail',
  detail: expect.stringMatching(detail),
  fix: expect.stringMatching(fix),
});

function serverWith(permissions, options) {
  const users = [
    { user: 'gateway', password: 'secret', permissions },
    { user: 'admin', password: 'admin' },
  ];
  return forThisTest(startNats({ config: `authorization ${JSON.stringify({ users })}`, ...options }));
}

const accountWith = (jetstream) =>
  forThisTest(
    startNats({
      jetStream: true,
      config: `accounts ${JSON.stringify({ A: { jetstream, users: [{ user: 'gateway', password: 'secret' }] } })}`,
    }),
  );

describe('the login', () => {
  it('fails with no address, on a closed port, and with a wrong token', async () => {
    const guarded = await forThisTest(startNats({ config: 'authorization { token: right }' }));
    expect(await problems({ address: '' })).toEqual([failure('address', /Set NATS_HOST/, /same NATS_/)]);
    expect(await problems({ address: `127.0.0.1:${await freePort()}` })).toEqual([
      failure('login', /REFUSED/, /server is running/),
    ]);
    expect(await problems(guarded, undefined, { NATS_TOKEN: 'wrong' })).toEqual([
      failure('login', /Authorization/, /NATS_TOKEN/),
    ]);
    expect(await problems(guarded, undefined, { NATS_TOKEN: 'right' })).toEqual([]);
  });

  it('fails on a port that stays silent', async () => {
    const silent = createServer((socket) => socket.unref()).listen(0, '127.0.0.1');
    onTestFinished(() => void silent.close());
    await once(silent, 'listening');
    expect(await problems({ address: `127.0.0.1:${silent.address().port}` })).toEqual([
      failure('login', /TIMEOUT/, /handshakeFirst/),
    ]);
  });

  it('fails when TLS does not fit', async () => {
    const { cert, key } = makeCertificate(folderForThisTest(), 'nats');
    const secure = await forThisTest(
      startNats({ config: `tls ${JSON.stringify({ cert_file: cert, key_file: key })}` }),
    );
    const plain = await forThisTest(startNats());
    expect(await problems(secure)).toEqual([failure('login', /certificate/, /bus\.tls/)]);
    expect(await problems(plain, configWith({ tls: { ca: cert } }))).toEqual([
      failure('login', /tls/i, /bus\.tls/),
    ]);
    expect(await problems(secure, configWith({ tls: { ca: cert, handshakeFirst: true } }))).toEqual([
      failure('login', /version/, /Remove bus\.tls\.handshakeFirst/),
    ]);
  });
});

describe('permissions', () => {
  it('are all met by the least that a gateway needs', async () => {
    const written = configWith(
      { ...ALL_MODES, inboxPrefix: 'mine' },
      { native: true, commonPrefixRegex: '^!' },
    );
    const { publish, subscribe } = neededPermissions(await load(written), { largeFiles: true });
    const allow = (needs) => ({ allow: needs.map(({ subject }) => subject) });
    const server = await serverWith(
      { publish: allow(publish), subscribe: allow(subscribe) },
      { jetStream: true },
    );
    expect(await problems(server, written, LOGIN)).toEqual([]);
  });

  it('may be held to one connection', async () => {
    const publish = [
      '_INBOX.>',
      'chat.*.incoming.irc.net.test.>',
      'chat.*.*.irc.test',
      'control.connectors.irc.net',
    ];
    const subscribe = [
      'stats.>',
      '$SRV.>',
      'control.chatGateway.status',
      'chat.*.outgoing.>',
      'control.*.irc.test',
    ];
    expect(await problems(await serverWith({ publish, subscribe }), undefined, LOGIN)).toEqual([]);
  });

  it.each([
    ['publish', 'chat.message.incoming.>', /chat\.message\.incoming\.irc\.net\.test\..*every gateway/],
    ['publish', 'chat.event.departure.>', /chat\.event\.departure\.irc\.test/],
    ['publish', 'chat.delivery.>', /chat\.delivery\.failed\.irc\.test/],
    ['publish', '$KV.*.lease.>', /lease\.irc\.test, which bus\.failover needs/],
    ['publish', '$JS.API.CONSUMER.CREATE.>', /bus\.durable needs/],
    ['subscribe', 'control.chatConnectors.>', /control\.chatConnectors\.irc\.test/],
    ['subscribe', 'chat.notice.>', /chat\.notice\.outgoing\.irc/],
  ])('name a denial to %s on %s', async (check, subject, detail) => {
    const server = await serverWith({ [check]: { deny: [subject] } }, { jetStream: true });
    const failures = (await problems(server, configWith(ALL_MODES), LOGIN)).filter(
      ({ result }) => result === 'fail',
    );
    expect(failures).toEqual([failure(check, detail, new RegExp(`^Let this NATS user ${check}`))]);
  });

  it.each([
    ['hub', '$JS.API.>', '$JS.hub.>'],
    ['leaf', '$JS.hub.>', '$JS.API.>'],
  ])('for the domain hub, on a server in %s, are those on %s', async (own, checked, unchecked) => {
    const denials = async (subject) => {
      const users = [{ user: 'gateway', password: 'secret', permissions: { publish: { deny: [subject] } } }];
      const config = `jetstream { domain: ${own}, store_dir: "${folderForThisTest()}" }\nauthorization ${JSON.stringify({ users })}`;
      const found = await problems(
        await forThisTest(startNats({ config })),
        configWith({ failover: true, domain: 'hub' }),
        LOGIN,
      );
      return found.filter(({ check }) => check === 'publish');
    };
    expect(await denials(checked)).not.toEqual([]);
    expect(await denials(unchecked)).toEqual([]);
  });

  it('only warn of what replies and large files may need', async () => {
    const server = await serverWith({ publish: { deny: ['_INBOX.>', '$O.>'] } }, { jetStream: true });
    expect(await problems(server, undefined, LOGIN)).toMatchObject([
      { check: 'publish', result: 'warn', detail: expect.stringContaining('_INBOX.>') },
      { check: 'large files', result: 'warn', fix: expect.stringContaining('$O.chat-gateway-files.>') },
    ]);
  });

  it('are tried without a subscriber getting anything', async () => {
    const server = await forThisTest(startNats());
    const { nc } = await watchBus(server);
    const everything = nc.subscribe('>');
    await nc.flush();
    expect(await findings(server)).toContainEqual(
      expect.objectContaining({ check: 'publish', result: 'ok' }),
    );
    await nc.flush();
    expect(everything.getReceived()).toBe(0);
  });

  it('are not tried on a server that would deliver the trials', async () => {
    const published = [];
    const lenient = {
      status: () => [],
      flush: async () => {},
      publish: (subject) => published.push(subject),
    };
    expect(await new PermissionProbe(lenient, '_INBOX.own').deniedPublishing(['chat.x'])).toBeUndefined();
    expect(published).toEqual(['_INBOX.own']);
  });
});

describe('JetStream', () => {
  const managerOf = async (server) => (await watchBus(server)).nc.jetstreamManager();

  it('is skipped where it is not needed, and fails where it is off', async () => {
    const server = await forThisTest(startNats());
    expect((await findings(server)).at(-1)).toMatchObject({ check: 'JetStream', result: 'skip' });
    expect(await problems(server, configWith({ durable: true }))).toEqual([
      failure('JetStream', /not enabled/, /--jetstream/),
    ]);
    expect(await problems(await accountWith(false), configWith({ failover: true }), LOGIN)).toEqual([
      failure('JetStream', /not enabled/, /account/),
    ]);
  });

  it('fails in a wrong domain', async () => {
    const server = await forThisTest(
      startNats({ config: `jetstream { domain: hub, store_dir: "${folderForThisTest()}" }` }),
    );
    expect(await problems(server, configWith({ durable: true, domain: 'hub' }))).toEqual([]);
    expect(await problems(server, configWith({ durable: true, domain: 'hob' }))).toEqual([
      failure('JetStream', /domain hob/, /bus\.domain/),
    ]);
  });

  it('makes nothing, and finds what a gateway has made', async () => {
    const [server, irc] = await Promise.all(
      [startNats({ jetStream: true }), startScriptedIrc()].map(forThisTest),
    );
    const written = { bus: ALL_MODES, connections: [ircConnection(irc)] };
    const streams = async () =>
      (await findings(server, written))
        .filter(({ check }) => check.startsWith('stream'))
        .map(({ check, detail }) => `${check}: ${detail}`);
    const each = (words) =>
      ['chat-gateway-outbox-irc', 'KV_chat-gateway'].map((name) =>
        expect.stringContaining(`${name}: ${words}`),
      );
    expect(await streams()).toEqual(each('It is not there yet'));
    expect(await (await managerOf(server)).streams.names().next()).toEqual([]);
    await startGateway(written, { nats: server });
    expect(await streams()).toEqual(each('It is there'));
  });

  it('names a stream of ours in another format', async () => {
    const server = await forThisTest(startNats({ jetStream: true }));
    const name = 'chat-gateway-outbox-irc';
    await (
      await managerOf(server)
    ).streams.add({ name, description: 'chat-gateway outbox, format 99, id a' });
    expect(await problems(server, configWith({ durable: true }))).toEqual([
      failure(`stream ${name}`, /not in format/, /release that made it/),
    ]);
  });

  it('names a stream that is in the way', async () => {
    const server = await forThisTest(startNats({ jetStream: true }));
    await (await managerOf(server)).streams.add({ name: 'archive', subjects: ['chat.message.>'] });
    expect(await problems(server, configWith({ durable: true }))).toEqual([
      failure('stream chat-gateway-outbox-irc', /archive already captures/, /out of that stream/),
    ]);
  });

  it.each([
    [{ max_streams: 1 }, {}, /may have 1 streams/, /max_streams/],
    [{ max_file: 100 * MIB }, { maxBytes: 200 * MIB }, /no room/, /bus\.maxBytes/],
    [{ max_file: 100 * MIB }, { maxBytes: 90 * MIB }, /no room/, /bus\.maxBytes/],
    [{ disk_max_stream_bytes: MIB }, { maxBytes: 2 * MIB }, /may have 1048576/, /bus\.maxBytes/],
    [{}, { replicas: 3 }, /no cluster/, /bus\.replicas/],
  ])('has no room in an account with %j for %j', async (limits, bus, detail, fix) => {
    const server = await accountWith({ max_mem: 0, max_file: 1000 * MIB, ...limits });
    expect(await problems(server, configWith({ durable: true, ...bus }), LOGIN)).toEqual([
      failure('storage', detail, fix),
    ]);
  });

  it('has room in a small account, where a gateway makes its streams smaller', async () => {
    const server = await accountWith({ max_mem: 0, max_file: 100 * MIB, max_bytes_required: true });
    expect(await problems(server, configWith(ALL_MODES), LOGIN)).toEqual([]);
  });
});
