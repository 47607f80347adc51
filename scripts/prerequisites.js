// Brings a fresh machine to the point where the project runs. It uses nothing from node_modules.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync, chmodSync } from 'node:fs';
import { join } from 'node:path';
import { buildConsole } from './build-console.js';
import { findProgram, giveUp, PROGRAMS, ROOT, succeeds, UNPACKED } from './programs.js';
import { unpack } from './unpack.js';

const SOURCES = ['shared', 'connectors', 'gateway', 'cli', 'conformance', 'web'];
const COMPILER = join(ROOT, 'node_modules/typescript/bin/tsc');
const ENTRY = join(ROOT, 'dist/cli/main.js');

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
  // npm would keep its downloads and logs in the user's home, which may not even be writable.
  const cache = join(UNPACKED, 'npm-cache');
  const options = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', `--cache=${cache}`];
  if (!succeeds('npm', ['ci', ...options])) giveUp('npm ci failed.');
  rmSync(cache, { recursive: true, force: true });
  writeFileSync(stamp, hash);
}

export function build() {
  rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
  // Checking types would double the time, and `npm run typecheck` does it.
  if (!succeeds(process.execPath, [COMPILER, '--noCheck', '--noEmitOnError'])) giveUp('The build failed.');
  if (!buildConsole(COMPILER)) giveUp('The build of the console failed.');
  if (!succeeds(process.execPath, [join(ROOT, 'scripts/bundle.js')])) giveUp('Bundling the gateway failed.');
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

/** Unpacks what is missing into the checkout. Only with `mayInstall` does anything outside it change. */
export function ensurePrograms(names, { mayInstall = false } = {}) {
  const missing = () => names.filter((name) => !findProgram(name));
  if (missing().length === 0) return;
  if (findProgram('apt-get') && findProgram('dpkg-deb')) {
    console.log(`Downloading Debian's packages, to unpack in ${UNPACKED}: ${missing().join(', ')}.`);
    const programs = Object.fromEntries(missing().map((name) => [name, PROGRAMS[name]]));
    for (const [name, reason] of unpack(programs, UNPACKED)) console.error(`${name}: ${reason}`);
  } else if (mayInstall && findProgram('brew')) {
    console.log(`Installing with Homebrew: ${missing().join(', ')}.`);
    for (const name of missing()) succeeds('brew', ['install', PROGRAMS[name].formula ?? name]);
  }
  if (missing().length > 0) {
    giveUp(
      `Install these with your package manager, put them on the PATH, and try again: ${missing().join(', ')}.`,
    );
  }
}
