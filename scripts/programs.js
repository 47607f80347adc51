import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
/** Holds a folder for each unpacked program: the files of its packages, and the script `run`. */
export const UNPACKED = join(ROOT, '.programs');

/**
 * What the demo and the tests run. `packages` and `file` are Debian's, and `movedTo` is the package that has the
 * file in a later Debian. In `environment`, `$root` is the folder into which the packages were unpacked.
 */
export const PROGRAMS = {
  'nats-server': { packages: ['nats-server'], file: 'usr/sbin/nats-server' },
  ngircd: { packages: ['ngircd'], file: 'usr/sbin/ngircd' },
  inspircd: { packages: ['inspircd'], file: 'usr/sbin/inspircd', modules: 'inspircd/modules' },
  'atheme-services': {
    packages: ['atheme-services'],
    file: 'usr/bin/atheme-services',
    modules: 'atheme/modules',
    refusesRoot: true,
  },
  znc: { packages: ['znc'], file: 'usr/bin/znc', modules: 'znc', refusesRoot: true },
  openssl: {
    packages: ['openssl'],
    file: 'usr/bin/openssl',
    environment: { OPENSSL_CONF: '$root/etc/ssl/openssl.cnf' },
  },
  promtool: {
    packages: ['prometheus'],
    movedTo: 'promtool',
    file: 'usr/bin/promtool',
    formula: 'prometheus',
  },
  chromium: {
    packages: ['chromium', 'chromium-common', 'fonts-dejavu-core'],
    file: 'usr/lib/chromium/chromium',
    // It would keep its font cache and its crash reports in the user's home.
    environment: {
      FONTCONFIG_FILE: '$root/fonts.conf',
      XDG_CACHE_HOME: '$root/cache',
      XDG_CONFIG_HOME: '$root/cache',
    },
    drawsText: true,
  },
};

// Servers install to folders that are not on an ordinary user's PATH.
const SERVER_FOLDERS = ['/usr/sbin', '/usr/local/sbin', '/opt/homebrew/sbin', '/opt/homebrew/bin'];

/** The folder of the unpacked copy, if there is one. */
export function findUnpacked(name) {
  return existsSync(join(UNPACKED, name, 'run')) ? join(UNPACKED, name) : undefined;
}

/** The file to run: the unpacked copy, or else the machine's own. */
export function findProgram(name) {
  if (findUnpacked(name)) return join(UNPACKED, name, 'run');
  const folders = [...(process.env.PATH ?? '').split(delimiter), ...SERVER_FOLDERS];
  return folders.map((folder) => join(folder, name)).find((file) => existsSync(file));
}

/** Where Debian puts libraries under `root`, as paths from there. */
export function libraryFolders(root) {
  return ['usr/lib', 'lib']
    .filter((folder) => existsSync(join(root, folder)))
    .flatMap((folder) => [
      folder,
      ...readdirSync(join(root, folder))
        .filter((name) => name.includes('-linux-'))
        .map((name) => join(folder, name)),
    ]);
}

/** Runs a command in the project's folder, in full view. Returns whether it worked. */
export function succeeds(command, args, options = {}) {
  return spawnSync(command, args, { cwd: ROOT, stdio: 'inherit', ...options }).status === 0;
}

export function giveUp(message) {
  console.error(message);
  process.exit(1);
}
