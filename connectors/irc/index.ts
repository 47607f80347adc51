import type { ConnectorDefinition } from '../../shared/connector.js';
import { type IrcConfig, ircSchema } from './config.js';

const irc: ConnectorDefinition<IrcConfig> = {
  platform: 'irc',
  configSchema: ircSchema,
  network: ({ host }) => host,
  retryPolicy: (config) => ({
    enabled: config.autoReconnect,
    firstWaitMs: config.autoReconnectWait,
    maxRetries: config.autoReconnectMaxRetries,
  }),
  async create(config, context) {
    const { IrcConnector } = await import('./connector.js');
    return new IrcConnector(config, context);
  },
  async diagnose(config, context) {
    const { diagnose } = await import('./doctor.js');
    await diagnose(config, context);
  },
};

export default irc;
