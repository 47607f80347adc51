#!/usr/bin/env node
import { describeError, GatewayError } from '../shared/errors.js';
import { VERSION } from '../gateway/telemetry/version.js';
import { HELP, type Invocation, parseArguments, UsageError } from './arguments.js';
import { loadLeanly } from './load-leanly.js';
import { EXIT, printError, printJson } from './output.js';

/** Each command is loaded when it is called, so that running the gateway pays for no other. */
async function dispatch(invocation: Invocation): Promise<number> {
  const { command, flags } = invocation;
  if (flags.help ?? flags.version) {
    console.log(flags.help ? HELP : VERSION);
    return EXIT.ok;
  }
  if (command === 'run') return (await loadLeanly(() => import('./run.js'))).run(invocation);
  // A reader such as `head` has seen enough.
  process.stdout.on('error', () => process.exit(EXIT.ok));
  if (command === 'check') return (await import('./check.js')).check(invocation);
  if (command === 'init') return (await import('./init.js')).init(invocation);
  if (command === 'doctor') return (await import('./doctor/doctor.js')).doctor(invocation);
  if (command === 'web') return (await import('./web.js')).web(invocation);
  return (await import('./on-bus.js')).onBus(command, invocation);
}

function report(error: unknown): number {
  // Not from the parsed flags, since it may be the parsing that failed. After `--`, all is text.
  const wantsJson = process.argv.find((each) => each === '--json' || each === '--') === '--json';
  const code = error instanceof GatewayError ? error.code : 'internal';
  if (wantsJson) printJson({ ok: false, error: describeError(error), code });
  else printError(describeError(error));
  if (error instanceof UsageError) return EXIT.usage;
  return code === 'not_connected' ? EXIT.unreachable : EXIT.failed;
}

// A gateway goes on when its terminal or its log reader has gone.
process.stdout.on('error', () => undefined);

let exitCode: number;
try {
  exitCode = await dispatch(parseArguments(process.argv.slice(2)));
} catch (error) {
  exitCode = report(error);
}
// An SDK may leave a timer behind, so we exit by ourselves, once the output has been written.
process.stdout.write('', () => process.stderr.write('', () => process.exit(exitCode)));
