// A real nats-server, a gateway, and a module's view of the bus. All of it is stopped when the test ends.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { connect } from 'nats';
import { expect, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { Gateway } from '../../gateway/gateway.ts';
import { readSettings } from '../../gateway/config/settings.ts';
import { Person } from '../../scripts/irc-person.js';
import { ROOT } from '../../scripts/programs.js';
import { makeFolder, removeFolder, spawnChild, startNats } from '../../scripts/servers.js';
import { ChatClient } from '../../shared/client/index.ts';

export const BIN = join(ROOT, 'dist/cli/main.js');

/** Takes anything that has `stop` or `close`. */
export async function forThisTest(starting) {
  const thing = await starting;
  onTestFinished(() => (thing.stop ?? thing.close).call(thing));
  return thing;
}

export function folderForThisTest() {
  const folder = makeFolder();
  onTestFinished(() => removeFolder(folder));
  return folder;
}

/** On the same port, with `config` in place of all else that it had. */
export async function restartNats(nats, config = '') {
  await nats.kill();
  nats.write('nats.conf', `listen: "${nats.address}"\n${config}`);
  await nats.start();
}

export async function personIn(server, nick, channels, options) {
  const person = await forThisTest(Person.connect(server.port, nick, options));
  if (channels) await person.command(`JOIN ${channels}`);
  return person;
}

/** The connection `irc/test`, as `bot` in `#lobby`, unpaced and quick to retry. */
export function ircConnection({ port }, { irc, ...rest } = {}) {
  return {
    name: 'test',
    irc: { host: '127.0.0.1', port, floodControl: false, autoReconnectWait: 50, autoRejoinWait: 50, ...irc },
    ident: { nick: 'bot' },
    channels: ['#lobby'],
    ...rest,
  };
}

/** Records what gateways publish, and speaks to them as an existing module does. */
export async function watchBus(nats, options) {
  const nc = await forThisTest(
    connect({ servers: nats.address, reconnectTimeWait: 20, maxReconnectAttempts: -1, ...options }),
  );
  const record = (subject) => {
    const payloads = [];
    nc.subscribe(subject, { callback: (_, message) => payloads.push(message.json()) });
    return payloads;
  };
  const request = async (subject, payload) => {
    const data =
      typeof payload === 'string' || payload instanceof Uint8Array ? payload : JSON.stringify(payload);
    return (await nc.request(subject, data, { timeout: 30_000 })).json();
  };
  const bus = {
    nc,
    record,
    request,
    chat: new ChatClient(nc),
    messages: record('chat.message.incoming.>'),
    events: record('chat.event.incoming.>'),
    failures: record('chat.delivery.failed.>'),
    states: record('control.connectors.>'),
    /** Resolves with the receipt, good or bad. */
    send: (channel, text, { kind = 'message', platform = 'irc', instance = 'test', ...rest } = {}) =>
      request(`chat.${kind}.outgoing.${platform}.${instance}.x`, { channel, text, instance, ...rest }),
    control: (action, data, address = 'irc.test') =>
      request(`control.chatConnectors.${address}`, { action, data }),
    /** Resolves with the envelope. */
    async heard(text) {
      await expect.poll(() => bus.messages.map((message) => message.text)).toContain(text);
      return bus.messages.find((message) => message.text === text);
    },
  };
  await nc.flush();
  return bus;
}

/**
 * Runs a gateway in this process, from source; or with `ownProcess`, the built one. `config` is an object or YAML.
 * Waits until it is ready, unless `ready` is false.
 */
export async function startGateway(
  config,
  { nats, env, ownProcess = false, nodeOptions = [], ready = true, folder } = {},
) {
  const file = join(folder ?? folderForThisTest(), 'connectors.yaml');
  const logs = [];
  const port = () => logs.find((line) => line.httpPort)?.httpPort;
  const gateway = {
    file,
    logs,
    writeConfig: (next) => writeFileSync(file, typeof next === 'string' ? next : stringify(next)),
    async http(path) {
      const response = await fetch(`http://127.0.0.1:${port()}${path}`);
      return { status: response.status, text: await response.text() };
    },
    ready: () => expect.poll(() => gateway.http('/readyz')).toMatchObject({ status: 200 }),
    logged: (pattern) => expect.poll(() => logs.map(({ message }) => message).join('\n')).toMatch(pattern),
    /** The sum of the samples of a metric that have all of these labels. */
    async metric(name, labels = {}) {
      const wanted = Object.entries(labels).map(([key, value]) => `${key}="${value}"`);
      return (await gateway.http('/metrics')).text
        .split('\n')
        .filter((line) => line.startsWith(`${name}{`) && wanted.every((label) => line.includes(label)))
        .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
    },
  };
  if (config) gateway.writeConfig(config);
  const environment = {
    MODULE_CONFIG_PATH: file,
    NATS_HOST: nats.address,
    HTTP_API_HOST: '127.0.0.1',
    HTTP_API_PORT: '0',
    ...env,
  };

  if (ownProcess) {
    const child = spawnChild(process.execPath, [...nodeOptions, BIN], {
      env: environment,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    createInterface({ input: child.stdout }).on('line', (line) => logs.push(JSON.parse(line)));
    Object.assign(gateway, { child, stop: () => child.kill('SIGTERM') && child.exited });
    onTestFinished(() => child.kill('SIGKILL') && child.exited);
  } else {
    const host = await Gateway.create(readSettings(environment), {
      write: (line) => logs.push(JSON.parse(line)),
    });
    Object.assign(gateway, { started: host.start(), reload: () => host.reload(), stop: () => host.stop() });
    onTestFinished(() => host.stop());
    if (ready) await gateway.started;
  }
  if (ready) await gateway.ready();
  return gateway;
}

/** The members of `watchBus` and `startGateway` in one object, with a nats-server unless `options` has one. */
export async function startStack(config, options = {}) {
  const nats = options.nats ?? (await forThisTest(startNats({ jetStream: Boolean(config.bus) })));
  const bus = await watchBus(nats);
  return { nats, ...bus, ...(await startGateway(config, { ...options, nats })) };
}
