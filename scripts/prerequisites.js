// Brings a fresh machine to the point where the project runs. It uses nothing from node_modules.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync, chmodSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, giveUp, ROOT, succeeds } from './programs.js';

const SOURCES = ['shared', 'connectors', 'gateway', 'cli', 'conformance'];
const COMPILER = join(ROOT, 'node_modules/typescript/bin/tsc');
const ENTRY = join(ROOT, 'dist/cli/main.js');
const SERVICES = ['nats-server', 'ngircd', 'inspircd'];

export function hasCompiler() {
  return existsSync(COMPILER);
}

export function ensurePackages() {
  const stamp = join(ROOT, 'node_modules/.lock-hash');
  const hash = createHash('sha256')
    .update(readFileSync(join(ROOT, 'package-lock.json')))
    .digest('hex');
  if (hasCompiler() && (!existsSync(stamp) || readFileSync(stamp, 'utf8') === hash)) return;
  console.log('Installing the npm packages in package-lock.json.');
  if (!succeeds('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']))
    giveUp('npm ci failed.');
  writeFileSync(stamp, hash);
}

export function build() {
  rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
  if (!succeeds(process.execPath, [COMPILER, '--noEmitOnError'])) giveUp('The build failed.');
  chmodSync(ENTRY, 0o755);
}

export function ensureBuild() {
  const builtAt = existsSync(ENTRY) ? statSync(ENTRY).mtimeMs : 0;
  const isNewer = (folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).some(
      (file) => statSync(join(ROOT, folder, file)).mtimeMs > builtAt,
    );
  if (!SOURCES.some(isNewer)) return;
  console.log('Building.');
  build();
}

/** Each program comes in a system package of the same name. */
export function ensurePrograms(names) {
  const missing = () => names.filter((name) => !findProgram(name));
  const wanted = missing();
  if (wanted.length === 0) return;
  if (process.platform === 'darwin' && findProgram('brew')) {
    console.log(`Installing with Homebrew: ${wanted.join(', ')}.`);
    succeeds('brew', ['install', ...wanted]);
  } else if (process.platform === 'linux' && findProgram('apt-get')) installWithApt(wanted);
  if (missing().length > 0) {
    giveUp(
      `Install these with your package manager, put them on the PATH, and try again: ${missing().join(', ')}.`,
    );
  }
}

function installWithApt(names) {
  const isRoot = process.getuid() === 0;
  if (!isRoot && !findProgram('sudo')) return;
  console.log(`Installing with ${isRoot ? '' : 'sudo '}apt-get: ${names.join(', ')}.`);
  const asRoot = (args, options) =>
    succeeds(
      isRoot ? 'env' : 'sudo',
      [...(isRoot ? [] : ['env']), 'DEBIAN_FRONTEND=noninteractive', ...args],
      options,
    );
  const apt = ['apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=120'];
  const quiet = { stdio: ['inherit', 'ignore', 'inherit'] };
  asRoot([...apt, 'update'], quiet);
  asRoot([...apt, 'install', '--yes', '--no-install-recommends', ...names], quiet);
  // The packages start their servers for good, on public ports. We want only the programs.
  for (const name of names.filter((each) => SERVICES.includes(each))) {
    const stop = existsSync('/run/systemd/system')
      ? ['systemctl', 'disable', '--now', name]
      : ['invoke-rc.d', name, 'stop'];
    asRoot(stop, { stdio: 'ignore' });
  }
}
