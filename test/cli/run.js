import { onTestFinished } from 'vitest';
import { spawnChild } from '../../scripts/servers.js';
import { BIN, folderForThisTest } from '../support/stack.js';

/** Starts Node with no variables but `env`. `stdout` and `stderr` grow, and `done` adds the exit `code`. */
export function startNode(args, { env = {}, cwd = folderForThisTest(), input } = {}) {
  const child = spawnChild(process.execPath, args, { env, cwd });
  const run = { child, stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (run[name] += text));
  // The program may exit before it has read everything.
  child.stdin.on('error', () => {}).end(input);
  run.done = child.exited.then((code) => ({ code, stdout: run.stdout, stderr: run.stderr }));
  onTestFinished(() => child.kill('SIGKILL') && child.exited);
  return run;
}

/** Runs the built command to its end. With `--json`, the result has what it printed as `json`. */
export async function cli(args, { nodeOptions = [], ...options } = {}) {
  const result = await startNode([...nodeOptions, BIN, ...args], options).done;
  return args.includes('--json') ? { ...result, json: JSON.parse(result.stdout) } : result;
}
