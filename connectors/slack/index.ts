import type { ConnectorDefinition } from '../../shared/connector.js';
import { configSchema, type SlackConfig } from './config.js';

const slack: ConnectorDefinition<SlackConfig> = {
  platform: 'slack',
  configSchema,
  environment: { botToken: 'SLACK_BOT_TOKEN', appToken: 'SLACK_APP_TOKEN' },
  network: () => 'slack.com',
  retryPolicy: (config) => ({ enabled: config.autoReconnect, maxRetries: config.autoReconnectMaxRetries }),
  async create(config, context) {
    const { SlackConnector } = await import('./connector.js');
    return new SlackConnector(config, context);
  },
  async diagnose(config, context) {
    const { diagnose } = await import('./doctor.js');
    await diagnose(config, context);
  },
};

export default slack;
