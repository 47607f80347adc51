import type { ConnectorDefinition } from '../../shared/connector.js';
import { configSchema, type DiscordConfig } from './config.js';

const discord: ConnectorDefinition<DiscordConfig> = {
  platform: 'discord',
  configSchema,
  environment: { token: 'DISCORD_BOT_TOKEN' },
  network: () => 'discord.com',
  retryPolicy: (config) => ({ firstWaitMs: config.autoReconnectWait }),
  async create(config, context) {
    const { DiscordConnector } = await import('./connector.js');
    return new DiscordConnector(config, context);
  },
};

export default discord;
