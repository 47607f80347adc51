import type { Ident } from '../../../shared/connector.js';

export type Identity = Required<Ident>;

export function identityFrom({ nick = 'eevee', username, gecos, version }: Ident): Identity {
  // Servers allow characters in a nick that they refuse in a username.
  username ??= nick.replace(/[^\w-]/g, '') || 'bot';
  return { nick, username, gecos: gecos || nick, version: version || 'chat-gateway' };
}
