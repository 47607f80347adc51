import { Gateway } from '../gateway/gateway.js';
import { readSettings } from '../gateway/config/settings.js';
import { describeError } from '../shared/errors.js';
import type { Invocation } from './arguments.js';
import { EXIT } from './output.js';

/** Runs the gateway until a signal stops it. */
export async function run({ environment, flags }: Invocation): Promise<number> {
  const gateway = await Gateway.create(readSettings(environment, flags));
  const { log, metrics } = gateway.services;

  // The platforms' SDKs can throw where no caller catches, and one process hosts every connection.
  process.on('uncaughtException', (error) => {
    metrics.errors.inc({ type: 'internal', operation: 'uncaught' });
    log.error(`An error was not caught: ${describeError(error)}`, {
      stack: (error as Error | undefined)?.stack,
    });
  });
  process.on('SIGHUP', () => void gateway.reload());

  const exitCode = await new Promise<number>((resolve) => {
    let signalled = false;
    const onSignal = (signal: string): void => {
      if (signalled) process.exit(EXIT.failed);
      signalled = true;
      log.info(`Stopping on ${signal}`);
      resolve(EXIT.ok);
    };
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
    gateway.start().catch((error: unknown) => {
      log.error(describeError(error));
      resolve(EXIT.failed);
    });
  });
  await gateway.stop();
  return exitCode;
}
