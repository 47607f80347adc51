import type { ConnectorDefinition } from '../../shared/connector.js';
import { configSchema, type SlackConfig } from './config.js';

const slack: ConnectorDefinition<SlackConfig> = {
  platform: 'slack',
  configSchema,
  environment: { botToken: 'SLACK_BOT_TOKEN', appToken: 'SLACK_APP_TOKEN' },
  network: () => 'slack.com',
  async create(config, context) {
    const { SlackConnector } = await import('./connector.js');
    return new SlackConnector(config, context);
  },
};

export default slack;
