import type { Ident } from '../../shared/connector.js';

export type Identity = Required<Ident>;

export function identityFrom({ nick = 'eevee', username, gecos, version }: Ident): Identity {
  return { nick, username: username ?? nick, gecos: gecos || nick, version: version || 'chat-gateway' };
}
