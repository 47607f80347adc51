import type { RESTPostAPIChannelMessageJSONBody } from 'discord-api-types/v10';
import type { Call, Route } from '../session/api.js';

/** One part of a send, ready for any of the ways in which it can be posted. */
export interface Post extends Pick<Call, 'files' | 'priority' | 'beforeAttempt' | 'patienceMs'> {
  body: Omit<RESTPostAPIChannelMessageJSONBody, 'flags'>;
}

/** A message that cannot simply be edited or deleted by its id in the channel that it was sent to. */
export interface Posted {
  id: string;
  route: Route;
  call?: Pick<Call, 'auth' | 'priority' | 'query'>;
  /** When the token in `route` runs out. */
  expiresAt?: number;
}
