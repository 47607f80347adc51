import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, succeeds } from './programs.js';

/**
 * The console runs in a browser, so it is compiled apart from the rest. It takes only types from the client, and
 * `npm run typecheck` checks those. Returns whether it worked.
 */
export function buildConsole(compiler) {
  cpSync(join(ROOT, 'web/console/static'), join(ROOT, 'dist/web/console'), { recursive: true });
  return succeeds(process.execPath, [compiler, '--project', 'web/console', '--noCheck', '--noResolve']);
}
