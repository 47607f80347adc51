import { configuredChannels, type ConnectionConfig } from '../../gateway/config/connections.js';
import type { ConnectionStatus } from '../../shared/client/index.js';
import type { Finding } from '../../shared/connector-doctor.js';
import { describeError } from '../../shared/errors.js';
import type { Report } from './progress.js';
import type { Surroundings } from './running.js';
import { visit } from './visit.js';

/** Has the platform's own checks run, and adds what a running gateway says of the connection. */
export async function checkConnection(
  config: ConnectionConfig,
  { gateways, signal, report }: Surroundings,
): Promise<void> {
  const { definition, block, ident, commands, proxy, platform, name: instance } = config;
  const channels = configuredChannels(config);
  const catchUp = config.catchUp !== undefined;
  await definition.diagnose?.(block, { ident, channels, commands, catchUp, proxy, signal, report });

  const running = (await gateways)?.running({ platform, instance });
  if (running?.length) report(describeRunning(running));
  if (definition.diagnose) return;
  // Such a plugin may not know how to visit, and a second login could throw the gateway off.
  if (running?.length === 0) await tryLogin(config, signal, report);
  else {
    const reason = running ? 'a gateway is running it' : 'we cannot tell whether a gateway is running it';
    const detail = `The ${platform} plugin has no checks of its own, and ${reason}, so no second login was tried.`;
    report({ check: 'login', result: 'skip', detail });
  }
}

function describeRunning(running: ConnectionStatus[]): Finding {
  const check = 'gateway';
  const [status, twin] = running.filter(({ state }) => state !== 'standby' && state !== 'stopped');
  if (twin) {
    const detail = 'More than one gateway runs it, so each message is handled more than once.';
    return { check, result: 'fail', detail, fix: 'Stop all but one, or set bus.failover.' };
  }
  const fix = "The gateway's log has more. It may be running an older config than this one.";
  if (!status) return { check, result: 'warn', detail: 'Only a standby has it.', fix };
  const { state, nick, lastError, missingChannels = [] } = status;
  if (state !== 'connected') {
    const detail = `A running gateway has it as "${state}". ${lastError ?? ''}`.trim();
    return { check, result: lastError ? 'fail' : 'warn', detail, fix };
  }
  const connected = `A running gateway is connected as ${nick}`;
  if (missingChannels.length === 0) return { check, result: 'ok', detail: `${connected}.` };
  return { check, result: 'warn', detail: `${connected}, but is not in ${missingChannels.join(', ')}.`, fix };
}

async function tryLogin(config: ConnectionConfig, signal: AbortSignal, report: Report): Promise<void> {
  try {
    const botNick = await visit(config, signal, (connector) => connector.botNick);
    const detail = `Connected as ${botNick}. The ${config.platform} plugin has no further checks.`;
    report({ check: 'login', result: 'ok', detail });
  } catch (error) {
    const fix = `Check the "${config.platform}" block against the plugin's manual.`;
    report({ check: 'login', result: 'fail', detail: describeError(error), fix });
  }
}
