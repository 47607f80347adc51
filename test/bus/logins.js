// Decentralised NATS logins: an operator signs an account, which signs users that expire.
import { nkeys } from 'nats';

const base64 = (value) => Buffer.from(value).toString('base64url');
const UNLIMITED = { subs: -1, data: -1, payload: -1 };

function sign(issuer, subject, nats, more) {
  const iat = Math.floor(Date.now() / 1000);
  const claims = {
    iat,
    iss: issuer.getPublicKey(),
    sub: subject.getPublicKey(),
    nats: { ...nats, version: 2 },
    ...more,
  };
  const body = [{ typ: 'JWT', alg: 'ed25519-nkey' }, claims]
    .map((part) => base64(JSON.stringify(part)))
    .join('.');
  return `${body}.${base64(issuer.sign(Buffer.from(body)))}`;
}

/** `config` is for the server. `credentials` gives the text of a file for a new user. */
export function makeOperator() {
  const [operator, account] = [nkeys.createOperator(), nkeys.createAccount()];
  const accountJwt = sign(operator, account, {
    type: 'account',
    limits: { ...UNLIMITED, conn: -1, wildcards: true },
  });
  return {
    config: `operator: ${sign(operator, operator, { type: 'operator' })}
resolver: MEMORY
resolver_preload { ${account.getPublicKey()}: ${accountJwt} }`,
    credentials(seconds) {
      const user = nkeys.createUser();
      const exp = seconds && Math.ceil(Date.now() / 1000) + seconds;
      const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n\n`;
      return (
        block('NATS USER JWT', sign(account, user, { type: 'user', ...UNLIMITED }, { exp })) +
        block('USER NKEY SEED', Buffer.from(user.getSeed()).toString())
      );
    },
  };
}
