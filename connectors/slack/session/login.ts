import type { AuthTestResponse } from '@slack/web-api';
import { GatewayError } from '../../../shared/errors.js';
import type { Api } from './api.js';

/** Whose token we hold. */
export interface Self {
  userId: string;
  botId: string | undefined;
  nick: string;
  teamId: string;
  teamName: string;
  /** Whether Slack will let the token expire. */
  isRotating: boolean;
}

/** It is never retried, since only another token mends it. */
export class WrongKindOfToken extends GatewayError {}

export async function logIn(api: Api): Promise<Self> {
  const answer = await api.call<AuthTestResponse>('auth.test');
  const { user_id, user, bot_id, team_id, team, expires_in } = answer;
  if (answer.is_enterprise_install) {
    throw new WrongKindOfToken(
      'forbidden',
      'botToken is for a whole organisation, which leaves open whose admins count. ' +
        'Install the app in one workspace, and use that token.',
    );
  }
  if (!user_id || !team_id) throw new GatewayError('not_connected', 'Slack did not say whose botToken is.');
  return {
    userId: user_id,
    botId: bot_id,
    nick: user ?? user_id,
    teamId: team_id,
    teamName: team ?? team_id,
    isRotating: expires_in !== undefined,
  };
}

/** A post under a persona has no user, only our bot's id. */
export function isOurs(self: Self, { userId, botId }: { userId?: string; botId?: string }): boolean {
  return userId === self.userId || (botId !== undefined && botId === self.botId);
}
