import { startScriptedIrc } from '../support/scripted-irc.js';

const SUPPORT =
  'CASEMAPPING=rfc1459 CHANTYPES=# PREFIX=(ov)@+ CHANMODES=eIbq,k,flj,CFLPQcgimnprstuz TARGMAX=NAMES:1,PRIVMSG:4';

// The defaults of Solanum's reference.conf.
const LINES_AT_ONCE = 5;
const LINES_A_SECOND = 2;
const MOST_WAITING = 20;
const WHO_BUDGET_SECONDS = 30;
const SEARCH_EVERY_SECONDS = 10;

/**
 * A scripted server that charges as Solanum does. It reads 5 lines at once and 2 a second, and kills a client with
 * more than 20 waiting. A channel's WHO costs a second for each 50 members, but for one after each JOIN. A WHO for
 * a nick that nobody has searches the network, which it allows once in 10 s.
 */
export async function startSolanum(members) {
  const seconds = () => Math.floor(Date.now() / 1000);
  let searchedAt = 0;

  function charge(client, cost) {
    const spentUntil = Math.max(client.spentUntil ?? 0, seconds() - WHO_BUDGET_SECONDS);
    const until = spentUntil + Math.min(cost, WHO_BUDGET_SECONDS);
    if (until <= seconds()) client.spentUntil = until;
    return until <= seconds();
  }

  function mayAsk(client, target) {
    if (target.startsWith('#')) {
      if (!client.freeWhos) return charge(client, Math.floor(members.length / 50));
      client.freeWhos--;
      return true;
    }
    if (members.some((entry) => entry.replace(/^[@+]+/, '') === target)) return true;
    if (searchedAt + SEARCH_EVERY_SECONDS > seconds() || !charge(client, 1)) return false;
    searchedAt = seconds();
    return true;
  }

  const handlers = {
    JOIN(client, [channels], asUsual) {
      client.freeWhos = (client.freeWhos ?? 0) + channels.split(',').length;
      asUsual();
    },
    WHO(client, [target], asUsual) {
      if (mayAsk(client, target)) return asUsual();
      client.numeric(263, 'WHO :This command could not be completed because it has been used recently');
      client.numeric(315, '* :End of /WHO list.');
    },
  };

  function work(client) {
    while (client.waiting.length > 0 && client.read < LINES_AT_ONCE) {
      client.read++;
      client.waiting.shift()();
    }
  }

  function admit(client, handle) {
    if (!client.welcomed) return handle();
    client.read ??= 0;
    (client.waiting ??= []).push(handle);
    work(client);
    if (client.waiting.length > MOST_WAITING) client.socket.end('ERROR :Closing Link (Excess Flood)\r\n');
  }

  const irc = await startScriptedIrc({ support: SUPPORT, members, handlers, admit });
  const ticker = setInterval(() => {
    for (const client of irc.clients.filter(({ waiting }) => waiting)) {
      client.read = Math.max(client.read - LINES_A_SECOND, 0);
      work(client);
    }
  }, 1000);
  const { stop } = irc;
  return Object.assign(irc, {
    stop() {
      clearInterval(ticker);
      return stop();
    },
  });
}
