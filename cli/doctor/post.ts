import { configuredChannels, type ConnectionConfig } from '../../gateway/config/connections.js';
import type { Place } from '../../shared/client/index.js';
import { nameOf } from '../../shared/client/requests.js';
import type { Connector } from '../../shared/connector.js';
import { describeError } from '../../shared/errors.js';
import { throughConnector, throughGateway } from './doors.js';
import type { Surroundings } from './running.js';
import { Trial } from './trial.js';
import { visit } from './visit.js';

const check = 'post';

/** `--post`: through the gateway that runs the connection, if we may, and else as a visitor. */
export async function tryPosting(
  place: Place,
  config: ConnectionConfig | undefined,
  surroundings: Surroundings,
): Promise<void> {
  const { signal, report } = surroundings;
  const fail = (detail: string, fix: string): void => report({ check, result: 'fail', detail, fix });
  if (!config) {
    fail(`The config does not run ${nameOf(place)}.`, 'Name a connection that it runs.');
    return;
  }

  const gateways = await surroundings.gateways;
  const running = gateways?.running(place);
  // A gateway that is not connected would queue the posts, and send them when nobody is there to delete them.
  const connected = running?.find(({ state }) => state === 'connected');
  try {
    if (gateways && connected && (await gateways.mayUse(place))) {
      const door = await throughGateway(gateways.chat, place);
      report({ check, result: 'ok', detail: 'Going through the running gateway.' });
      await new Trial(door, connected.nick, signal, report).run();
    } else if (config.definition.diagnose !== undefined || running?.length === 0) {
      await visit(config, signal, async (connector) => {
        await enter(connector, config, place.channel);
        report({ check, result: 'ok', detail: `Visiting as ${connector.botNick}.` });
        await new Trial(
          throughConnector(connector, place.channel, signal),
          connector.botNick,
          signal,
          report,
        ).run();
      });
    } else {
      fail(
        `A second login by the ${config.platform} plugin could disturb a gateway, and none that we can use is connected.`,
        "Run the gateway, and give the doctor a NATS login with a module's permissions. Or stop the gateway.",
      );
    }
  } catch (error) {
    if (!signal.aborted)
      fail(
        describeError(error),
        `Mend what the lines for ${nameOf(place)} name, and check the channel's name.`,
      );
  }
}

/** Where a bot stays in its channels after it has gone, we join only those that a gateway would. */
async function enter(connector: Connector, config: ConnectionConfig, channel: string): Promise<void> {
  const keyOf = (name: string): string => connector.channelKey?.(name) ?? name;
  const configured = configuredChannels(config).find((each) => keyOf(each.channel) === keyOf(channel));
  if (configured ?? !connector.listChannels?.().length) await connector.join?.(channel, configured?.key);
}
