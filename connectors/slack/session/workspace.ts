import type { MemberIds } from '../members/member-list.js';
import type { Users } from '../members/users.js';
import type { Api } from './api.js';
import type { Channels } from './channels.js';
import type { Self } from './login.js';
import type { Memory } from './memory.js';

/** Slack as one session knows it. */
export interface Workspace {
  api: Api;
  self: Self;
  users: Users;
  channels: Channels;
  memberIds: MemberIds;
  memory: Memory;
}
