// Replaces the compiled dist/cli/run.js with a bundle, since Node takes long over each file that it imports.
// The bundle holds our own files, and the parts of zod that they use: zod's entry alone imports 95 files.
import { readFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { ROOT } from './programs.js';

const DIST = join(ROOT, 'dist');
const ZOD_LICENCE = readFileSync(join(ROOT, 'node_modules/zod/LICENSE'), 'utf8');

function staysOutside(id) {
  // The command and plugins import `GatewayError` too, and it must be one class for all.
  if (isAbsolute(id)) return id === join(DIST, 'shared/errors.js');
  return !id.startsWith('.') && id !== 'zod';
}

await build({
  input: join(DIST, 'cli/run.js'),
  cwd: ROOT,
  platform: 'node',
  external: staysOutside,
  makeAbsoluteExternalsRelative: true,
  output: {
    dir: join(DIST, 'cli'),
    // What the source imports on demand is still loaded on demand.
    chunkFileNames({ moduleIds }) {
      const platform = /\/connectors\/(\w+)\//.exec(moduleIds.at(-1)?.slice(DIST.length))?.[1];
      return platform ? `run-${platform}-[name].js` : 'run-[name].js';
    },
    // V8 keeps a script's text for as long as it runs.
    comments: { legal: true, annotation: false, jsdoc: false },
    postBanner: ({ moduleIds }) =>
      moduleIds.some((id) => /node_modules.zod./.test(id))
        ? `/*! This file holds parts of zod.\n\n${ZOD_LICENCE}*/`
        : '',
  },
});
