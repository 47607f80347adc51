import { neededPermissions, type Permission } from '../../gateway/bus/permissions.js';
import type { Config } from '../../gateway/config/load.js';
import type { Finding } from '../../shared/connector-doctor.js';
import { outgoingSubjects, toToken } from '../../shared/subjects.js';
import type { PermissionProbe } from './permission-probe.js';
import type { Report } from './progress.js';

type Operation = 'publish' | 'subscribe';

const ANY_REPLY = '_INBOX.>';
const VERBS = { publish: 'publish on', subscribe: 'subscribe to' };

/** Tries each permission that a gateway with this config needs. */
export async function checkPermissions(
  probe: PermissionProbe,
  config: Config,
  server: { jetstream?: boolean; domain?: string },
  report: Report,
): Promise<void> {
  const { domain } = config.bus;
  const needed = neededPermissions(config, { largeFiles: Boolean(server.jetstream ?? domain) });
  // A server checks a subject of its own domain without the domain, and one of another domain with it.
  const isChecked = ({ subject }: Permission): boolean =>
    !domain ||
    (server.domain === domain ? !subject.startsWith(`$JS.${domain}.`) : !/^\$(JS\.API|KV)\./.test(subject));
  const forFiles: string[] = [];
  for (const check of ['subscribe', 'publish'] as const) {
    const trials = needed[check]
      .filter(isChecked)
      .map((need) => ({ ...need, subjects: subjectsFor(need.subject, config) }));
    const all = trials.flatMap(({ subjects }) => subjects);
    const denied = await (check === 'publish' ? probe.deniedPublishing(all) : probe.deniedSubscriptions(all));
    if (!denied) {
      report({ check, result: 'skip', detail: 'This server cannot be asked without publishing.' });
      continue;
    }
    const findings: Finding[] = [];
    for (const { subjects, ...need } of trials) {
      const refused = subjects.find((subject) => denied.includes(subject));
      if (refused && need.why === 'large files') forFiles.push(`${VERBS[check]} ${need.subject}`);
      else if (refused) findings.push(describeDenial(check, need, refused));
    }
    findings.forEach(report);
    if (findings.length === 0)
      report({ check, result: 'ok', detail: 'Allowed wherever this config needs it.' });
  }
  if (forFiles.length > 0) {
    const detail = 'Files that do not fit one NATS message cannot be sent or fetched.';
    report({
      check: 'large files',
      result: 'warn',
      detail,
      fix: `Let this NATS user ${forFiles.join(', ')}.`,
    });
  }
}

function describeDenial(check: Operation, { subject, why }: Permission, refused: string): Finding {
  const fix = `Let this NATS user ${VERBS[check]} ${subject}`;
  // The server's `allow_responses`, or the modules' own prefix, may stand in for it.
  if (check === 'publish' && subject === ANY_REPLY)
    return {
      check,
      result: 'warn',
      detail: `Denied on ${subject}, where modules usually want answers.`,
      fix: `${fix}, or on the modules' own reply subjects.`,
    };
  const user = why === 'always' ? 'every gateway' : why;
  return { check, result: 'fail', detail: `Denied on ${refused}, which ${user} needs.`, fix: `${fix}.` };
}

/** Subjects that a gateway would really use within a pattern, since a login may be held to its own connections. */
function subjectsFor(pattern: string, { connections, dialect }: Config): string[] {
  const real = connections.flatMap(({ platform, name, network }) => {
    const place = `${platform}.${toToken(network)}.${name}`;
    const outgoing = ['message', 'action', 'notice'].map(
      (kind) => `chat.${kind}.outgoing.${platform}.${name}.channel`,
    );
    const known: Record<string, string[] | undefined> = {
      [`chat.message.incoming.${platform}.>`]: [
        `chat.message.incoming.${dialect === 'connector-irc' ? `${platform}.${name}` : place}.channel.user`,
      ],
      [`chat.event.*.${platform}.>`]: [
        `chat.event.incoming.${place}.channel.join`,
        ...['departure', 'gap'].map((kind) => `chat.event.${kind}.${platform}.${name}`),
      ],
      [`control.connectors.${platform}.*`]: [`control.connectors.${platform}.${toToken(network)}`],
      // A server takes the wide subscription, and then silently holds back what a narrower rule denies.
      [outgoingSubjects(platform)]: [pattern, ...outgoing],
    };
    return known[pattern] ?? (pattern.endsWith(`.${platform}.*`) ? [pattern.replace(/\*$/, name)] : []);
  });
  return real.length > 0 ? [...new Set(real)] : [pattern.replace(/(?<=\.)[*>](?=\.|$)/g, 'doctor')];
}
