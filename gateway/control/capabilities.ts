import { HISTORY_LIMIT, RICH_LIMITS } from '../../shared/rich-limits.js';
import type { ActionReply } from '../../shared/wire.js';
import { MAX_TEXT_BYTES, QUEUE_LIMITS } from '../bus/limits.js';
import type { BusConfig } from '../config/schema.js';
import type { Current } from '../connection/current.js';
import { has, TEXT_FORMS } from '../outgoing/text-forms.js';

/** All that `get-capabilities` says, but for the actions. */
export function capabilitiesOf(
  { connector, config }: Current,
  bus: BusConfig,
): Omit<ActionReply<'get-capabilities'>, 'actions'> {
  const { events = [] } = connector;
  const features = [...TEXT_FORMS, 'files' as const].filter((feature) => has(connector, feature));
  const isOn = {
    commands: config.commands.native && 'setCommands' in connector,
    bareNicks: config.commands.bareNicks,
    departures: events.some((kind) => kind === 'part' || kind === 'quit' || kind === 'kick'),
    listen: config.listen.channels !== undefined || !config.listen.direct,
    catchUp: config.catchUp !== undefined,
    durableIncoming: bus.durableIncoming,
  };
  return {
    events: [...events],
    features: [...features, ...Object.entries(isOn).flatMap(([name, on]) => (on ? [name] : []))],
    textForms: TEXT_FORMS.filter((feature) => !features.includes(feature)),
    limits: {
      textBytes: MAX_TEXT_BYTES,
      queuedMessages: QUEUE_LIMITS.messages,
      historyMessages: HISTORY_LIMIT,
      ...RICH_LIMITS,
      ...connector.limits,
    },
  };
}
