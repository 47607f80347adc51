import type { Line } from 'irc-framework';
import { type ErrorCode, GatewayError } from '../../../shared/errors.js';

/** Errors outside 400 to 599: try again, target changes, callerid, and the filters of various servers. */
const OTHER_ERRORS = new Set(['263', '707', '713', '716', '926', '936', '972', '974', 'FAIL']);
/** These answer a NICK or the MOTD, whatever else is under way. */
const UNRELATED = new Set(['422', '432', '433', '436']);
/** What these name, if anything, need not be what we wrote. */
const UNTARGETED = new Set(['407', '416', '451']);

const NOT_FOUND = new Set(['401', '402', '403', '441', '442']);
const INVALID = new Set(['411', '412', '417', '461', '476', '479']);
const TOO_FAST = new Set(['263', '439', '707']);
/** A join that may work later: not logged in or invited yet, full, forwarded, throttled, or too soon after a kick. */
const PASSING = new Set(['437', '439', '470', '471', '473', '477', '480', '495']);

export function isRefusal({ command }: Line): boolean {
  return /^[45]\d\d$/.test(command) ? !UNRELATED.has(command) : OTHER_ERRORS.has(command);
}

/** The channels, nicks or commands that an error names; `undefined` if it could be about any command. */
export function namesIn({ command, params }: Line): string[] | undefined {
  if (command === 'FAIL') return params[0] === '*' ? undefined : params.slice(0, 1);
  // The second name is where the server puts us instead.
  if (command === '470') return params.slice(1, 2);
  const names = params.slice(1).filter((each) => !each.includes(' '));
  return names.length === 0 || UNTARGETED.has(command) ? undefined : names;
}

export function toError({ command, params }: Line, verb: string): GatewayError {
  const reason = `The server answered ${command}: ${params.slice(1).join(' ')}`;
  return new GatewayError(codeOf(command), reason, { retryable: verb === 'JOIN' && PASSING.has(command) });
}

export function noticeToError(notice: string): GatewayError {
  const code = /Message to \S+ throttled/i.test(notice) ? 'rate_limited' : 'forbidden';
  return new GatewayError(code, `The server said: ${notice}`, { retryable: false });
}

export function notConnected(): GatewayError {
  return new GatewayError('not_connected', 'There is no connection to the IRC server.');
}

function codeOf(command: string): ErrorCode {
  if (NOT_FOUND.has(command)) return 'not_found';
  if (INVALID.has(command)) return 'invalid_request';
  if (command === '416') return 'too_large';
  return TOO_FAST.has(command) ? 'rate_limited' : 'forbidden';
}
