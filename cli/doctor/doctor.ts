import { fork } from 'node:child_process';
import { once } from 'node:events';
import { type Invocation, parseAddress, UsageError } from '../arguments.js';
import { EXIT } from '../output.js';
import { Printout } from './printout.js';
import type { Order, Progress } from './progress.js';

/** From our start. Between the two, what was posted is deleted. The rest of the 30 s is for a slow machine. */
const STOP_AT_MS = 21_000;
const KILL_AT_MS = 27_000;

/**
 * The checks run in a process of their own. So a plugin or a name look-up that blocks cannot hold us up, and what
 * an SDK prints by itself, secrets included, is not shown.
 */
export async function doctor({ operands: [channel], flags, environment }: Invocation): Promise<number> {
  if ((flags.post === undefined) !== (channel === undefined)) {
    throw new UsageError(
      "Write --post <platform>/<instance> <channel>, or neither. In a shell, put a channel in quotes: '#channel'.",
    );
  }
  const post = channel === undefined ? undefined : { ...parseAddress(flags.post ?? ''), channel };
  const order: Order = { flags: { config: flags.config, only: flags.only }, post };
  const checks = fork(new URL('examine.js', import.meta.url), [JSON.stringify(order)], {
    env: environment,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const printout = new Printout(flags.json ?? false);
  checks.on('message', (progress) => printout.add(progress as Progress));

  const stop = (): unknown => checks.kill('SIGTERM');
  const kill = (): unknown => checks.kill('SIGKILL');
  setTimeout(stop, STOP_AT_MS - performance.now()).unref();
  setTimeout(kill, KILL_AT_MS - performance.now()).unref();
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => {
      stop();
      process.once(signal, kill);
    });
  }

  const [code] = (await once(checks, 'close')) as [number | null];
  const cause =
    code === null ? 'The checks hung, and were ended.' : `The checks ended early, with code ${code}.`;
  return printout.finish(cause) ? EXIT.ok : EXIT.failed;
}
