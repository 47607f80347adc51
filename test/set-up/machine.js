// A machine as apt sees it, all in one folder: its settings, what is installed, and a repository of packages.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, lstatSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { writeFiles } from '../support/files.js';
import { folderForThisTest } from '../support/stack.js';

const describePackage = (fields) =>
  Object.entries({ Version: '1', Architecture: 'all', Maintainer: 'none', Description: 'none', ...fields })
    .map(([key, value]) => `${key}: ${value}\n`)
    .join('');

export class Machine {
  folder = folderForThisTest();
  repository = folderForThisTest();
  env = { APT_CONFIG: join(this.folder, 'apt.conf') };
  #offered = new Map();

  /** `installed` has the fields of each installed package. */
  constructor({ installed = [], otherSource = '' } = {}) {
    const status = installed.map((fields) => describePackage({ Status: 'install ok installed', ...fields }));
    writeFiles(this.folder, {
      'apt.conf': `Dir "${this.folder}/";\nDir::State::status "${this.folder}/status";\n`,
      status: status.join('\n'),
      'etc/apt/sources.list': `deb [trusted=yes] copy:${this.repository} ./\n${otherSource}\n`,
      'etc/apt/apt.conf.d/hook': `APT::Update::Post-Invoke { "date +%N > ${this.folder}/hook-ran"; };\n`,
    });
    for (const name of ['var/lib/apt/lists/partial', 'var/cache/apt', 'etc/apt/preferences.d'])
      mkdirSync(join(this.folder, name), { recursive: true });
    // Anyone may write here, so that a write is seen and not merely refused.
    execFileSync('chmod', ['-R', 'a+rwX', this.folder]);
  }

  /** Offers a package in place of its last version. Its content is `scripts` by path, or a copy of the folder `from`. */
  offer(fields, { scripts = {}, from }) {
    const root = folderForThisTest();
    if (from)
      cpSync(from, root, {
        recursive: true,
        verbatimSymlinks: true,
        filter: (path) => basename(path) !== 'run',
      });
    const onInstall = { 'DEBIAN/postinst': `touch ${this.folder}/was-installed` };
    for (const [path, text] of Object.entries({ ...scripts, ...onInstall })) {
      writeFiles(root, { [path]: `#!/bin/sh\n${text}\n` });
      chmodSync(join(root, path), 0o755);
    }
    writeFiles(root, { 'DEBIAN/control': describePackage(fields) });

    const previous = this.#offered.get(fields.Package);
    if (previous) rmSync(join(this.repository, previous.Filename));
    const Filename = `${fields.Package}_${fields.Version ?? 1}.deb`;
    execFileSync('dpkg-deb', [
      '-Znone',
      '--root-owner-group',
      '--build',
      root,
      join(this.repository, Filename),
    ]);
    const bytes = readFileSync(join(this.repository, Filename));
    const SHA256 = createHash('sha256').update(bytes).digest('hex');
    this.#offered.set(fields.Package, { ...fields, Filename, Size: bytes.length, SHA256 });
    const entries = [...this.#offered.values()].map((each) => `${describePackage(each)}\n`);
    writeFiles(this.repository, { Packages: entries.join('') });
  }

  updateLists() {
    execFileSync('apt-get', ['update'], { env: { ...process.env, ...this.env }, stdio: 'pipe' });
  }

  /** Every file and folder, with its size and the time of its last change. */
  snapshot() {
    return ['.', ...readdirSync(this.folder, { recursive: true })].map((path) => {
      const { size, mtimeMs } = lstatSync(join(this.folder, path));
      return `${path} ${size} ${mtimeMs}`;
    });
  }
}
