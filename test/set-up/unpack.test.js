import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readdirSync, realpathSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { findProgram, findUnpacked, ROOT } from '../../scripts/programs.js';
import { folderForThisTest } from '../support/stack.js';
import { Machine } from './machine.js';

const NOBODY = 65534;
const USER = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
const RIVAL = { Package: 'ircd-hybrid', Provides: 'ircd', Conflicts: 'ircd' };
const NGIRCD = { Package: 'ngircd', Provides: 'ircd', Conflicts: 'ircd' };

const UNPACK_NGIRCD = `
import { PROGRAMS, UNPACKED } from './scripts/programs.js';
import { unpack } from './scripts/unpack.js';
console.log([...unpack({ ngircd: PROGRAMS.ngircd }, UNPACKED).values()].join());`;

function giveToUser(folder) {
  if (USER.uid) execFileSync('chown', ['-Rh', `${NOBODY}:${NOBODY}`, folder]);
  return folder;
}

function copyCheckout(names) {
  const checkout = folderForThisTest();
  for (const name of names) cpSync(join(ROOT, name), join(checkout, name), { recursive: true });
  return giveToUser(checkout);
}

/** Root's Node may lie where no other user can reach it, as it does under nvm. */
function nodeForUser() {
  if (spawnSync('test', ['-x', process.execPath], USER).status === 0) return process.execPath;
  const copy = join(folderForThisTest(), 'node');
  cpSync(process.execPath, copy);
  return copy;
}

/** Runs Node as a user who is not root, and sees that nothing outside the checkout has changed. */
async function runAsUser(machine, cwd, args) {
  const [HOME, TMPDIR] = [folderForThisTest(), folderForThisTest()].map(giveToUser);
  const before = machine.snapshot();
  const env = { PATH: process.env.PATH, HOME, TMPDIR, ...machine.env };
  const result = await new Promise((resolve) => {
    execFile(nodeForUser(), args, { cwd, env, ...USER }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, output: stdout + stderr }),
    );
  });
  expect(machine.snapshot()).toEqual(before);
  expect([HOME, TMPDIR].flatMap((folder) => readdirSync(folder))).toEqual([]);
  return result;
}

function offerNgircd(machine, Version) {
  machine.offer({ Package: 'libident' }, { scripts: { 'usr/lib/libident.so': 'echo with its library' } });
  const script = `echo version ${Version} $("$LD_LIBRARY_PATH/libident.so")`;
  machine.offer({ ...NGIRCD, Version, Depends: 'libident' }, { scripts: { 'usr/sbin/ngircd': script } });
}

async function unpackNgircd(machine) {
  const checkout = copyCheckout(['scripts', 'package.json']);
  const { output } = await runAsUser(machine, checkout, ['--input-type=module', '-e', UNPACK_NGIRCD]);
  const said = spawnSync(join(checkout, '.programs/ngircd/run'), { encoding: 'utf8' }).stdout;
  return { failure: output.trim(), said, unpacked: readdirSync(join(checkout, '.programs')) };
}

describe.skipIf(!findProgram('apt-get'))(
  'for a user who is not root, with another IRC server installed',
  () => {
    const works = { failure: '', said: 'version 2 with its library\n', unpacked: ['ngircd'] };

    it.each([
      ['there are no package lists', {}],
      ['one source is dead', { otherSource: 'deb [trusted=yes] copy:/no/such/folder ./' }],
      ['the other server is on hold', { installed: [{ ...RIVAL, Status: 'hold ok installed' }] }],
      ['an installed package is broken', { installed: [RIVAL, { Package: 'broken', Depends: 'gone' }] }],
    ])('a program is unpacked and the machine is unchanged, when %s', async (_, options) => {
      const machine = new Machine({ installed: [RIVAL], ...options });
      offerNgircd(machine, 2);
      expect(await unpackNgircd(machine)).toEqual(works);
    });

    it('so it is when the lists name a version that is gone', async () => {
      const machine = new Machine({ installed: [RIVAL] });
      offerNgircd(machine, 1);
      machine.updateLists();
      offerNgircd(machine, 2);
      expect(await unpackNgircd(machine)).toEqual(works);
    });

    it('a program that cannot be had is reported with the cause, and leaves nothing', async () => {
      expect(await unpackNgircd(new Machine({ installed: [RIVAL] }))).toMatchObject({
        failure: expect.stringMatching(/Unable to locate package ngircd\nBefore that, .*Failed to fetch/s),
        unpacked: [],
      });
    });

    it('npm start runs the demo from a fresh checkout, and the machine is unchanged', async () => {
      const machine = new Machine({ installed: [RIVAL] });
      // A server that the real machine has is found there, and needs no package.
      const needed = [{ Package: 'nats-server' }, NGIRCD].filter(({ Package }) => findUnpacked(Package));
      for (const fields of needed) machine.offer(fields, { from: findUnpacked(fields.Package) });

      const skipped = ['.git', '.programs', 'node_modules', 'connectors.yaml', 'test'];
      const checkout = copyCheckout(readdirSync(ROOT).filter((name) => !skipped.includes(name)));
      utimesSync(join(checkout, 'dist/cli/main.js'), new Date(), new Date());
      const [packages, link] = [realpathSync(join(ROOT, 'node_modules')), join(checkout, 'node_modules')];
      if (spawnSync('test', ['-r', packages], USER).status === 0) symlinkSync(packages, link);
      else execFileSync('cp', ['-R', packages, link]);

      const { code, output } = await runAsUser(machine, checkout, ['scripts/start.js']);
      expect(output).toContain('<bot> pong');
      expect(code).toBe(0);
    });
  },
);
