import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT } from '../../scripts/programs.js';
import { makeFolder, spawnChild, startNgircd } from '../../scripts/servers.js';
import { startNatsCluster } from '../support/nats-cluster.js';
import { startProxy } from '../support/proxy.js';

export const CHANNELS = ['#a', '#b', '#c', '#d'];

/** One gateway process, behind links to NATS of its own. */
export class Replica {
  constructor(name, natsLinks, file, onLog) {
    Object.assign(this, { name, natsLinks, file, onLog });
  }

  /** `root` is the checkout whose build is run. */
  start(root = ROOT) {
    const env = {
      NATS_HOST: this.natsLinks.map(({ address }) => address).join(),
      MODULE_CONFIG_PATH: this.file,
      HTTP_API_HOST: '127.0.0.1',
      HTTP_API_PORT: '0',
    };
    this.httpPort = undefined;
    this.child = spawnChild(process.execPath, [join(root, 'dist/cli/main.js')], {
      env,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    createInterface({ input: this.child.stdout }).on('line', (line) => {
      const { httpPort, message } = JSON.parse(line);
      this.httpPort ??= httpPort;
      if (message === 'The config was reloaded' || message.startsWith('The config was not')) this.reloads++;
      this.onLog(`${this.name}: ${message}`);
    });
  }

  reloads = 0;

  async end(signal) {
    this.child.kill(signal);
    await this.child.exited;
  }

  /** The text of a route, if that answers with 200. */
  async answers(path) {
    try {
      const response = await fetch(`http://127.0.0.1:${this.httpPort}${path}`, {
        signal: AbortSignal.timeout(1000),
      });
      const text = await response.text();
      return response.ok ? text : undefined;
    } catch {
      return undefined;
    }
  }

  /** `holder`, `standby`, or nothing while it is not ready. */
  async role() {
    const metrics = (await this.answers('/readyz')) && (await this.answers('/metrics'));
    return metrics && (/^active_connections\S* 1$/m.test(metrics) ? 'holder' : 'standby');
  }
}

/** Three NATS nodes, ngircd, and two replicas of one config. The replicas are not started yet. */
export async function startDeployment({ durable, onLog }) {
  const [nodes, irc] = await Promise.all([startNatsCluster(), startNgircd()]);
  const ircLink = await startProxy(irc.port);
  const file = join(makeFolder(), 'connectors.yaml');
  const write = (text) => {
    writeFileSync(`${file}.new`, text);
    renameSync(`${file}.new`, file);
  };
  const settings = { extraChannel: '#extra0', gecos: 'bot0' };
  const writeConfig = (change) => {
    const { extraChannel, gecos } = Object.assign(settings, change);
    // Paced, as real connections are, but fast.
    const block = {
      host: '127.0.0.1',
      port: ircLink.port,
      floodControl: { burst: 50, intervalMs: 1 },
      autoReconnectWait: 100,
    };
    const connection = {
      name: 'chaos',
      irc: block,
      ident: { nick: 'bot', gecos },
      channels: [...CHANNELS, extraChannel],
    };
    write(JSON.stringify({ bus: { durable, failover: true }, connections: [connection] }));
  };
  writeConfig();

  const replicas = [];
  for (const name of ['one', 'two']) {
    replicas.push(
      new Replica(name, await Promise.all(nodes.map(({ port }) => startProxy(port))), file, onLog),
    );
  }
  return { nodes, irc, ircLink, replicas, writeConfig, breakConfig: () => write('connections: [') };
}
