import { once } from 'node:events';
import { VERSION } from '../gateway/telemetry/version.js';
import { describeError, GatewayError } from '../shared/errors.js';
import { startWebServer } from '../web/server.js';
import { readWebSettings } from '../web/settings.js';
import type { Invocation } from './arguments.js';
import { openBus } from './dial.js';
import { EXIT, printError, printLine } from './output.js';

/** Serves the console and the HTTP API until a signal stops it. */
export async function web(invocation: Invocation): Promise<number> {
  const settings = readWebSettings(invocation.environment);
  const { nats, chat } = await openBus(invocation);
  const interrupted = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  const server = await startWebServer({
    settings,
    nats,
    chat,
    version: VERSION,
    onLink: (connected) => printError(connected ? 'NATS is back.' : 'Lost NATS.'),
    onError: (error) => printError(describeError(error)),
  });
  if (settings.isTokenMade) {
    // A browser sends no fragment to any server, so the token reaches no access log.
    printLine(`The console is at ${server.url}#token=${settings.token}`);
    printLine('The token in this link lasts for this run. Set WEB_TOKEN to choose your own.');
  } else printLine(`The console is at ${server.url}`);

  // NATS gives up by itself when the server has stopped accepting our login.
  await Promise.race([interrupted, nats.closed()]);
  const wasClosed = nats.isClosed();
  await server.stop();
  if (wasClosed) throw new GatewayError('not_connected', 'NATS has closed the connection.');
  return EXIT.ok;
}
