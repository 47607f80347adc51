// Real servers on loopback, for the demo, the tests and the benchmark.
import { execFileSync, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram, findUnpacked, libraryFolders, PROGRAMS } from './programs.js';

const NOBODY = 65534;
/** Below the range of outgoing connections, so that a port is still free when its server restarts. */
const PORTS = { first: 10_000, lanes: 8, inEachLane: 2750 };

const children = new Set();
const folders = new Set();
let portsTried = randomInt(PORTS.inEachLane);

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  for (const folder of folders) removeFolder(folder);
});

/** A child process that does not outlive this one. */
export function spawnChild(command, args, options) {
  const child = spawn(command, args, options);
  children.add(child);
  child.exited = new Promise((resolve) => child.once('close', (code, signal) => resolve(code ?? signal)));
  child.exited.then(() => children.delete(child));
  return child;
}

export function makeFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'chat-gateway-'));
  // A server that is started as root reads its files as `nobody`.
  chmodSync(folder, 0o755);
  folders.add(folder);
  return folder;
}

export function removeFolder(folder) {
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  folders.delete(folder);
}

/** Each test worker counts through a lane of its own, so none takes a port that another's server has yet to bind. */
export async function freePort() {
  const lane = Number(process.env.VITEST_POOL_ID ?? 0) % PORTS.lanes;
  for (;;) {
    const port = PORTS.first + lane * PORTS.inEachLane + (portsTried++ % PORTS.inEachLane);
    const probe = createServer().listen(port, '127.0.0.1');
    const isFree = await once(probe, 'listening').then(
      () => true,
      () => false,
    );
    await new Promise((resolve) => probe.close(resolve));
    if (isFree) return port;
  }
}

/** A server that can be killed and started again, on the same port and with the same files. */
export class Server {
  folder = makeFolder();

  constructor(program, port, readyText) {
    Object.assign(this, { program, port, readyText, address: `127.0.0.1:${port}` });
    const { refusesRoot, modules } = PROGRAMS[program] ?? {};
    let root = findUnpacked(program);
    this.file = findProgram(program);
    this.runsAsNobody = Boolean(refusesRoot) && process.getuid() === 0;
    if (this.runsAsNobody && root) {
      // The checkout may lie where `nobody` cannot read.
      const copy = join(this.folder, 'program');
      execFileSync('cp', ['-RPp', `${root}/`, copy]);
      [root, this.file] = [copy, join(copy, 'run')];
    }
    /** The folder of its modules. An unpacked server must be told, as it looks only where it would be installed. */
    this.modules =
      modules &&
      libraryFolders(root ?? '/')
        .map((folder) => join(root ?? '/', folder, modules))
        .find(existsSync);
  }

  write(name, text) {
    writeFileSync(join(this.folder, name), text);
    return join(this.folder, name);
  }

  async start(args = this.args) {
    if (!this.file) throw new Error(`${this.program} is missing. "npm test" sets it up.`);
    this.args = args;
    if (this.runsAsNobody) execFileSync('chown', ['-Rh', `${NOBODY}:${NOBODY}`, this.folder]);
    const user = this.runsAsNobody && { uid: NOBODY, gid: NOBODY, cwd: this.folder };
    // In a group of its own, so that Ctrl-C reaches the gateway first, and that can still say goodbye.
    this.child = spawnChild(this.file, args, { stdio: ['ignore', 'pipe', 'pipe'], detached: true, ...user });
    let output = '';
    await new Promise((resolve, reject) => {
      const read = (chunk) => {
        output = (output + chunk).slice(-4000);
        if (this.readyText.test(output)) resolve();
      };
      this.child.stdout.on('data', read);
      this.child.stderr.on('data', read);
      this.child.exited.then(() => reject(new Error(`${this.program} did not start:\n${output}`)));
    });
    return this;
  }

  async kill() {
    this.child?.kill('SIGKILL');
    await this.child?.exited;
  }

  async stop() {
    await this.kill();
    removeFolder(this.folder);
  }
}

export async function startNats({ port, jetStream = false, config = '' } = {}) {
  const server = new Server('nats-server', port ?? (await freePort()), /Server is ready/);
  const storage = jetStream ? `jetstream { store_dir: ${JSON.stringify(server.folder)} }` : '';
  return server.start([
    '-c',
    server.write('nats.conf', `listen: "${server.address}"\n${storage}\n${config}`),
  ]);
}

/** With `penalties`, the server slows down a client that sends fast, as public ones do. */
export async function startNgircd({ port, password = '', penalties = false } = {}) {
  const server = new Server('ngircd', port ?? (await freePort()), /Server ".*ready\./);
  const config = `[Global]
Name = irc.test
Info = A server on loopback
Listen = 127.0.0.1
Ports = ${server.port}
MotdPhrase = Welcome
Password = ${password}
[Limits]
MaxConnectionsIP = 0
MaxJoins = 0
MaxNickLength = 30
MaxPenaltyTime = ${penalties ? -1 : 0}
[Options]
DNS = no
Ident = no
PAM = no
IncludeDir =
`;
  return server.start(['--nodaemon', '--config', server.write('ngircd.conf', config)]);
}
