// Gets a program from Debian's packages without installing it. It needs no root, and writes to one folder only.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { libraryFolders } from './programs.js';

// A second C library would not match the machine's loader, and the others here are not loaded by a program.
const NOT_NEEDED = /^lib(c6|c-.*|js-.*|.*-perl|.*-(common|data|bin|dev))$/;

const FONTS = `<fontconfig>
  <dir prefix="relative">usr/share/fonts</dir>
  <cachedir prefix="xdg">fontconfig</cachedir>
  <alias><family>monospace</family><prefer><family>DejaVu Sans Mono</family></prefer></alias>
  <alias><family>serif</family><prefer><family>DejaVu Serif</family></prefer></alias>
  <alias><family>sans-serif</family><prefer><family>DejaVu Sans</family></prefer></alias>
  <match><edit name="family" mode="append_last"><string>DejaVu Sans</string></edit></match>
</fontconfig>
`;

function run(command, args, options) {
  try {
    const env = { ...process.env, LC_ALL: 'C', ...options?.env };
    return execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe', ...options, env });
  } catch (error) {
    throw new Error(`${command} failed: ${error.stderr?.trim() || error.message}`, { cause: error });
  }
}

/** apt-get with the machine's sources, but with whatever it writes kept in `folder`. */
class Apt {
  hasOwnLists = false;
  updateFailure = '';

  constructor(folder) {
    this.folder = folder;
    // The machine's hooks tidy its own caches, and tell its own services.
    const hooks = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success'];
    writeFileSync(join(folder, 'apt.conf'), hooks.map((hook) => `#clear APT::Update::${hook};\n`).join(''));
    for (const name of ['lists', 'archives']) mkdirSync(join(folder, name, 'partial'), { recursive: true });
  }

  get(args, cwd) {
    const settings = [
      `Dir::Cache=${this.folder}`,
      `Dir::Log=${this.folder}`,
      'Dir::Cache::pkgcache=pkgcache.bin',
      'Debug::NoLocking=true',
      'Acquire::Languages=none',
      'Acquire::Retries=3',
      ...(this.hasOwnLists ? [`Dir::State::Lists=${join(this.folder, 'lists')}`] : []),
    ];
    const options = ['-q', '-c', join(this.folder, 'apt.conf'), ...settings.flatMap((each) => ['-o', each])];
    return run('apt-get', [...options, ...args], { cwd });
  }

  /** The libraries that the packages need and the machine lacks. */
  missingLibraries(packages) {
    const simulate = ['install', '--simulate', '--no-install-recommends', ...packages];
    let plan;
    try {
      plan = this.get(simulate);
    } catch {
      // What is installed may rule the packages out, as a rival on hold does. So plan for an empty machine.
      plan = this.get(['-o', 'Dir::State::status=/dev/null', ...simulate]);
    }
    return [...plan.matchAll(/^Inst (lib[^\s:]+|zlib1g)/gm)]
      .map(([, name]) => name)
      .filter((name) => !NOT_NEEDED.test(name));
  }

  /** Downloads the packages and their missing libraries. Returns the files. */
  download(packages) {
    try {
      const folder = mkdtempSync(join(this.folder, 'packages-'));
      this.get(['download', ...packages, ...this.missingLibraries(packages)], folder);
      return readdirSync(folder).map((file) => join(folder, file));
    } catch (error) {
      if (this.hasOwnLists) throw new Error(`${error.message}${this.updateFailure}`, { cause: error });
      // The machine has no package lists, or they name versions that are gone.
      this.fetchOwnLists();
      return this.download(packages);
    }
  }

  fetchOwnLists() {
    this.hasOwnLists = true;
    try {
      this.get(['update', '-o', 'APT::Update::Error-Mode=any']);
    } catch (error) {
      // One dead source fails the update, though the others may have all that we need.
      this.updateFailure = `\nBefore that, ${error.message}`;
    }
  }
}

/** It finds its files from its own path, so the folder can be moved or copied. */
function launcher(root, { file, environment }) {
  const libraries = libraryFolders(root)
    // PulseAudio, which Chromium links to, looks for a library of its own by an absolute path.
    .flatMap((folder) => [folder, join(folder, 'pulseaudio')])
    .filter((folder) => existsSync(join(root, folder)));
  const variables = {
    ...(libraries.length > 0 && { LD_LIBRARY_PATH: libraries.map((folder) => `$root/${folder}`).join(':') }),
    ...environment,
  };
  const exports = Object.entries(variables).map(([name, value]) => `export ${name}="${value}"\n`);
  return `#!/bin/sh\nroot="\${0%/*}"\n${exports.join('')}exec "$root/${file}" "$@"\n`;
}

function extract(apt, root, program) {
  const add = (packages) =>
    apt.download(packages).forEach((file) => run('dpkg-deb', ['--extract', file, root]));
  add(program.packages);
  if (program.movedTo && !existsSync(join(root, program.file))) add([program.movedTo]);
  // Manuals and web pages take room, and the linter would read their scripts.
  const share = join(root, 'usr/share');
  for (const name of existsSync(share) ? readdirSync(share) : [])
    if (name !== 'fonts') rmSync(join(share, name), { recursive: true });
  if (!existsSync(join(root, program.file)))
    throw new Error(`${program.packages[0]} has no ${program.file}.`);
  if (program.drawsText) writeFileSync(join(root, 'fonts.conf'), FONTS);
  writeFileSync(join(root, 'run'), launcher(root, program), { mode: 0o755 });
}

/** Makes `<folder>/<name>/run` for each of `programs`. Returns why not, by name, for those that failed. */
export function unpack(programs, folder) {
  mkdirSync(folder, { recursive: true });
  const scratch = mkdtempSync(join(folder, 'unfinished-'));
  const failures = new Map();
  const apt = new Apt(scratch);
  for (const [name, program] of Object.entries(programs)) {
    try {
      extract(apt, join(scratch, name), program);
      // A program appears whole or not at all, also when two runs unpack it at once.
      renameSync(join(scratch, name), join(folder, name));
    } catch (error) {
      if (!existsSync(join(folder, name, 'run'))) failures.set(name, error.message);
    }
  }
  rmSync(scratch, { recursive: true });
  return failures;
}
