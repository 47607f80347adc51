import { check } from '../refusal.js';
import { TEAM } from '../workspace.js';
import { page, PAGED } from './access.js';

const isOfWorkspace = (user) => user.team_id === TEAM || user.enterprise_user?.teams?.includes(TEAM);

export const USERS = {
  'users.info': {
    scope: 'users:read',
    perMinute: 100,
    required: ['user'],
    run({ workspace, args }) {
      check(!workspace.brokenUsers.has(args.user), 'internal_error');
      check(workspace.users.has(args.user), 'user_not_found');
      return { user: workspace.users.get(args.user) };
    },
  },
  'users.list': {
    scope: 'users:read',
    perMinute: 20,
    optional: PAGED,
    run: (call) => page(call, 'members', [...call.workspace.users.values()].filter(isOfWorkspace)),
  },
};
