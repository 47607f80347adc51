// The Web API methods of the fake. An argument that is not listed is refused, so a typo cannot pass.
// `perMinute` is a method's rate tier. `run` gets `{fake, workspace, args, need(scope)}`.
import { APP, BOT, TEAM } from '../workspace.js';
import { CHAT } from './chat.js';
import { CONVERSATIONS } from './conversations.js';
import { FILES } from './files.js';
import { HISTORY } from './history.js';
import { USERS } from './users.js';

export const METHODS = {
  'auth.test': {
    run: ({ fake }) => ({
      ...{ user_id: BOT.id, user: BOT.name, bot_id: BOT.botId, team_id: TEAM, team: 'Office' },
      is_enterprise_install: false,
      ...fake.login,
    }),
  },
  'apps.connections.open': {
    token: 'app',
    perMinute: 50,
    run: ({ fake }) => ({
      url: `${fake.origin.replace('http', 'ws')}/link?ticket=${fake.events.issueTicket()}`,
      ...(!fake.hasSocketMode && {
        response_metadata: { messages: ['[WARN] Socket Mode is not turned on.'] },
      }),
    }),
  },
  'bots.info': {
    scope: 'users:read',
    perMinute: 50,
    optional: ['bot'],
    run: () => ({ bot: { id: BOT.botId, app_id: APP, user_id: BOT.id } }),
  },
  ...CHAT,
  ...CONVERSATIONS,
  ...FILES,
  ...HISTORY,
  ...USERS,
};
