import type { Line } from 'irc-framework';
import type { DoctorContext, Finding } from '../../shared/connector-doctor.js';
import type { ConnectorContext } from '../../shared/connector.js';
import { describeError } from '../../shared/errors.js';
import type { IrcConfig } from './config.js';
import { Actions } from './outgoing/actions.js';
import { LINE_BYTES } from './outgoing/render.js';
import type { Urgency } from './session/inquiries.js';
import { MOST_PER_LINE } from './session/join-lines.js';
import { Link } from './session/link.js';
import type { Session } from './session/session.js';

type Target = DoctorContext['channels'][number];
type Verdict = Omit<Finding, 'check'>;

const LINES_IN_TIME = 12;

const JOIN_FIXES: Record<string, string> = {
  405: 'The server allows no more channels. Name fewer, or ask its staff to raise the limit.',
  470: 'The channel sends the bot elsewhere. It may be full, or want a login or an invitation.',
  471: 'The channel is full. Ask an operator to raise its limit (+l).',
  473: 'Ask an operator to invite the bot, or to add an invite exception (+I).',
  474: 'Ask an operator to lift the ban.',
  475: 'Give the right "key" in a postConnect join step.',
  477: 'Register the nick, and log in with irc.sasl.',
  489: 'The channel takes only TLS connections. Set irc.ssl.',
};

/** Connects under a visitor's nick, which a running gateway knows and ignores, and tries each channel. */
export async function diagnose(config: IrcConfig, doctor: DoctorContext): Promise<void> {
  const link = new Link({ ...config, autoRejoin: false }, deafContext(doctor));
  const leave = (): void => void link.close();
  doctor.signal.addEventListener('abort', leave);
  try {
    const failure = await link.connect().then(() => undefined, describeError);
    if (!link.session || doctor.signal.aborted) return;
    for (const finding of loginFindings(link.session, failure, doctor.proxy)) doctor.report(finding);
    if (failure === undefined) await checkChannels(link, doctor);
  } catch (error) {
    const fix = 'The server dropped the connection, or stopped answering. Run the doctor again.';
    if (!doctor.signal.aborted) doctor.report({ check: 'connection', ...failed(describeError(error), fix) });
  } finally {
    doctor.signal.removeEventListener('abort', leave);
    await link.close();
  }
}

function* loginFindings(session: Session, failure: string | undefined, proxy?: string): Generator<Finding> {
  const { socket, login, bouncer, config } = session;
  const { host, port, ssl, sasl, password } = config;
  if (failure !== undefined && !socket.isConnected) {
    const fix = `Check irc.host and irc.port${proxy ? ', and "proxy"' : ''}, and that no firewall is in the way.`;
    yield { check: 'connection', ...failed(failure, fix) };
    return;
  }
  yield { check: 'connection', result: 'ok', detail: `Reached ${host}:${port}.` };
  if (failure !== undefined && !socket.isOpen) {
    yield { check: 'TLS', ...failed(failure, tlsFix(failure)) };
    return;
  }
  yield { check: 'TLS', ...judgeTls(config) };
  if (failure !== undefined && login.hasSaslFailed) {
    yield { check: 'SASL', ...failed(failure, saslFix(failure, sasl?.mechanism)) };
    return;
  }
  if (sasl && login.isLoggedIn)
    yield { check: 'SASL', result: 'ok', detail: `Logged in by ${sasl.mechanism}.` };
  if (failure === undefined)
    yield {
      check: 'login',
      result: 'ok',
      detail: `The ${bouncer.isPresent ? 'bouncer' : 'server'} let us in.`,
    };
  else if (failure.includes('the bouncer is not connected'))
    yield { check: 'login', ...failed(failure, 'Connect the bouncer to its network.') };
  else if (failure.includes('refused the nick'))
    yield { check: 'login', ...failed(failure, 'Choose another ident.nick.') };
  else {
    const tls = ssl ? '' : ' If this port is for TLS, set irc.ssl.';
    yield {
      check: 'login',
      ...failed(failure, `${password ? 'Check' : 'The server may want'} irc.password.${tls}`),
    };
  }
}

function judgeTls({ ssl, tls, sasl, password }: IrcConfig): Verdict {
  if (ssl && tls?.verify === false && !tls.fingerprint)
    return warned(
      'Any certificate is accepted.',
      'Set irc.tls.fingerprint or irc.tls.ca, and remove irc.tls.verify.',
    );
  if (ssl) return { result: 'ok', detail: "The server's certificate is trusted." };
  if (password || sasl) return warned('The password travels readable.', 'Set irc.ssl, and the port for TLS.');
  return { result: 'skip', detail: 'The connection is not encrypted.' };
}

function tlsFix(failure: string): string {
  if (failure.includes('tls.fingerprint'))
    return 'If the server has a new certificate, update irc.tls.fingerprint.';
  if (failure.includes('does not match')) return 'Set irc.host to a name that the certificate has.';
  if (failure.includes('expired')) return "The server's certificate must be renewed.";
  if (failure.includes('certificate')) return 'Trust it with irc.tls.ca or irc.tls.fingerprint.';
  return 'Check that irc.port is a port for TLS, usually 6697, and the files in irc.tls.';
}

function saslFix(failure: string, mechanism: string | undefined): string {
  if (!failure.includes('SASL failed'))
    return "The network's services may be down. If it has no SASL, identify in a postConnect step instead.";
  return mechanism === 'EXTERNAL'
    ? "Add the certificate's fingerprint to the account, as with /msg NickServ CERT ADD."
    : 'Check irc.sasl.account and irc.sasl.password, and that the account is registered.';
}

async function checkChannels(link: Link, doctor: DoctorContext): Promise<void> {
  const session = link.live();
  const { rules, members, nick, queries, bouncer } = session;
  const wanted = link.identity.nick;
  const urgency = { priority: 'query', signal: doctor.signal } as const;
  const holderIsIn = bouncer.isPresent ? undefined : await queries.whois(wanted, urgency);
  // A ban may name the nick, so with no gateway running we try the channels under it.
  if (!holderIsIn && !bouncer.isPresent) {
    await nick.askForWanted().catch(() => undefined);
    if (!nick.isOurs(wanted.slice(0, rules.nickLength)))
      doctor.report({ check: 'nick', ...warned(`The server refuses ${wanted}.`, 'Check ident.nick.') });
  }

  const actions = new Actions(link, LINE_BYTES);
  // Each line takes a second, and each JOIN two. The doctor has only so many.
  const inspected = LINES_IN_TIME - 2 * Math.ceil(doctor.channels.length / MOST_PER_LINE);
  const judge = async ({ channel, key }: Target, index: number): Promise<Verdict> => {
    let ranks = holderIsIn && rules.ranksIn(holderIsIn, channel);
    const detail = ranks ? `${wanted} is in it.` : 'Joined.';
    if (!ranks) {
      try {
        await actions.join(channel, key);
      } catch (error) {
        return judgeRefusal(describeError(error), session);
      }
    }
    if (index >= inspected) return { result: 'ok', detail };
    const modes = await askModes(session, channel, urgency);
    const room = members.find(channel);
    ranks ??= room && members.personIn(room, holderIsIn ? wanted : nick.current)?.modes;
    if (holderIsIn && !ranks)
      return warned(`A visitor can join, but ${wanted} is online and not in it.`, "See the gateway's log.");
    if (modes?.includes('m') && ranks?.length === 0)
      return warned(
        'It is moderated (+m), so the bot cannot speak.',
        'Ask an operator to voice the bot (+v).',
      );
    if (doctor.catchUp && modes !== undefined && !keepsHistory(session, modes))
      return warned(
        'It keeps no history, so catchUp can only report gaps.',
        'Set +H on it, or use a bouncer.',
      );
    return { result: 'ok', detail };
  };
  await Promise.all(
    doctor.channels.map(async (target, index) => {
      const verdict = await judge(target, index);
      if (!doctor.signal.aborted) doctor.report({ check: `channel ${target.channel}`, ...verdict });
    }),
  );
}

/** The letters of a channel's modes, unless the server keeps them from us. */
function askModes({ inquiries }: Session, target: string, urgency: Urgency): Promise<string | undefined> {
  const read = (rows: Line[]): string | undefined => rows.at(-1)?.params[2];
  return inquiries
    .ask({ line: `MODE ${target}`, verb: 'MODE', target, read }, urgency)
    .catch(() => undefined);
}

function judgeRefusal(detail: string, { config }: Session): Verdict {
  const numeric = /answered (\d+)/.exec(detail)?.[1] ?? '';
  if (numeric === '477' && !config.sasl)
    return warned(
      detail,
      'It wants a login. The doctor runs no postConnect step, so it can try only irc.sasl.',
    );
  return failed(detail, JOIN_FIXES[numeric] ?? "Check the channel's name, or ask its operators.");
}

function keepsHistory({ login, bouncer }: Session, modes: string): boolean {
  return login.has('draft/chathistory') || bouncer.isPresent || modes.includes('H');
}

function failed(detail: string, fix: string): Verdict {
  return { result: 'fail', detail, fix };
}

function warned(detail: string, fix: string): Verdict {
  return { result: 'warn', detail, fix };
}

function deafContext({ ident, proxy }: DoctorContext): ConnectorContext {
  const ignore = (): void => undefined;
  const log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
  const ears = { message: ignore, event: ignore, lost: ignore, dropped: ignore };
  return { ident, proxy, visiting: true, allowMassMentions: false, log, ...ears };
}
