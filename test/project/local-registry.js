import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, dirname, join } from 'node:path';
import { ROOT } from '../../scripts/programs.js';

/** An npm registry on loopback that offers the packages in our node_modules, so that installing needs no network. */
export async function startLocalRegistry() {
  const readJson = (file) => JSON.parse(readFileSync(join(ROOT, file), 'utf8'));
  const installed = Object.keys(readJson('package-lock.json').packages)
    .filter((folder) => folder && existsSync(join(ROOT, folder)))
    .map((folder) => ({ folder, manifest: readJson(join(folder, 'package.json')) }));

  const server = createServer((request, response) => {
    const [name, file] = decodeURIComponent(request.url.slice(1)).split('/-/');
    const fileOf = ({ manifest }) => `${basename(name)}-${manifest.version}.tgz`;
    const found = installed.filter((each) => each.manifest.name === name && (!file || file === fileOf(each)));
    if (found.length === 0) response.writeHead(404).end('{}');
    else if (file) {
      const folder = join(ROOT, found[0].folder);
      const args = [
        '-cf',
        '-',
        '-C',
        dirname(folder),
        `--exclude=${basename(folder)}/node_modules`,
        basename(folder),
      ];
      spawn('tar', args).stdout.pipe(response);
    } else {
      const entry = (each) => [
        each.manifest.version,
        { ...each.manifest, dist: { tarball: `${url}${name}/-/${fileOf(each)}` } },
      ];
      response.setHeader('content-type', 'application/json');
      response.end(JSON.stringify({ name, 'dist-tags': {}, versions: Object.fromEntries(found.map(entry)) }));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/`;
  return { url, stop: () => server.close().closeAllConnections() };
}
