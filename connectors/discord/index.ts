import type { ConnectorDefinition } from '../../shared/connector.js';
import { configSchema, type DiscordConfig } from './config.js';

const discord: ConnectorDefinition<DiscordConfig> = {
  platform: 'discord',
  configSchema,
  environment: { token: 'DISCORD_BOT_TOKEN' },
  network: () => 'discord.com',
  retryPolicy: (config) => ({
    enabled: config.autoReconnect,
    firstWaitMs: config.autoReconnectWait,
    maxRetries: config.autoReconnectMaxRetries,
  }),
  async create(config, context) {
    const { DiscordConnector } = await import('./connector.js');
    return new DiscordConnector(config, context);
  },
  async diagnose(config, context) {
    const { Doctor } = await import('./doctor.js');
    await new Doctor(config, context).run();
  },
};

export default discord;
