import { describe, expect, it } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { startDurable, STREAM } from '../durable/stack.js';
import { startLeafPair } from '../support/nats-cluster.js';
import { forThisTest, ircConnection, restartNats, startGateway, watchBus } from '../support/stack.js';

const MIB = 1024 * 1024;
const account = (limits) =>
  `no_auth_user: u\naccounts { A { jetstream { ${limits} }, users: [{ user: u, password: p }] } }`;

/** Sends one message with all three features on, and returns the config of each stream that was made. */
async function startsOn(nats, bus) {
  const { send, streams } = await startDurable(
    {},
    { nats, failover: true, bus: { durableIncoming: true, ...bus } },
  );
  expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
  expect((await streams.info(STREAM)).state.messages).toBe(1);
  return (await streams.list().next()).map(({ config }) => config);
}

describe('the gateway starts', () => {
  it.each([
    ['in an account that requires sizes', account('max_bytes_required: true')],
    ['in an account with 100 MB', account('max_file: 100MB')],
    ['in an account with 10 MB for each stream', account('disk_max_stream_bytes: 10MB')],
  ])('%s', async (_, config) => {
    const made = await startsOn(await forThisTest(startNats({ jetStream: true, config })));
    for (const { max_bytes } of made) expect(max_bytes).toBeGreaterThanOrEqual(MIB);
  });

  it('on a server with 100 MB', async () => {
    const nats = await forThisTest(startNats());
    await restartNats(nats, `jetstream { store_dir: ${JSON.stringify(nats.folder)}, max_file: 100MB }`);
    await startsOn(nats);
  });

  it('with streams of the size that bus.maxBytes gives', async () => {
    const made = await startsOn(await forThisTest(startNats({ jetStream: true })), { maxBytes: 3 * MIB });
    expect(new Set(made.map(({ max_bytes }) => max_bytes))).toEqual(new Set([3 * MIB]));
  });

  it('on a lone leaf node with JetStream of its own', async () => {
    const { leaf } = await forThisTest(startLeafPair({ leaf: 'leaf' }));
    expect(await startsOn(leaf)).toContainEqual(expect.objectContaining({ name: STREAM, num_replicas: 1 }));
  });

  it('on a leaf node, with JetStream in the domain of its hub', async () => {
    const { hub, leaf } = await forThisTest(startLeafPair({ hub: 'hub', leaf: 'leaf' }));
    const { nc } = await watchBus(leaf);
    await expect.poll(() => nc.jetstreamManager({ domain: 'hub' })).toBeDefined();
    await startsOn(leaf, { domain: 'hub' });
    const namesOn = async (server) =>
      (await (await watchBus(server)).nc.jetstreamManager()).streams.names().next();
    expect(await namesOn(hub)).toContain(STREAM);
    expect(await namesOn(leaf)).toEqual([]);
  });
});

describe('a JetStream that cannot serve', () => {
  const connections = [ircConnection({ port: 1 })];

  it.each(['durable', 'failover'])(
    'because it is off stops a gateway with bus.%s, with the reason',
    async (feature) => {
      const nats = await forThisTest(startNats());
      const { child, logs } = await startGateway(
        { bus: { [feature]: true }, connections },
        { nats, ownProcess: true, ready: false },
      );
      expect(await child.exited).toBe(1);
      expect(logs.at(-1).message).toMatch(/JetStream is not enabled/);
    },
  );

  it('because another stream has the subjects says so', async () => {
    const nats = await forThisTest(startNats({ jetStream: true }));
    const { nc } = await watchBus(nats);
    await (await nc.jetstreamManager()).streams.add({ name: 'theirs', subjects: ['chat.>'] });
    const { started } = await startGateway({ bus: { durable: true }, connections }, { nats, ready: false });
    await expect(started).rejects.toThrow(/another stream already captures/);
  });

  it.each([
    [{ maxBytes: 200 * MIB }, /refused the storage .*bus.maxBytes/],
    [{ replicas: 3 }, /refused the storage .*bus.replicas/],
  ])('with %j names the key', async (bus, message) => {
    const nats = await forThisTest(startNats({ jetStream: true, config: account('max_file: 100MB') }));
    const { started } = await startGateway(
      { bus: { durable: true, ...bus }, connections },
      { nats, ready: false },
    );
    await expect(started).rejects.toThrow(message);
  });

  it('because the domain is wrong is waited for, and the probe says why', async () => {
    const nats = await forThisTest(startNats({ jetStream: true }));
    const config = { bus: { durable: true, domain: 'typo' }, connections };
    const { http } = await startGateway(config, { nats, ready: false });
    await expect.poll(async () => (await http('/readyz')).text).toMatch(/typo.* the right bus.domain/);
  });
});
