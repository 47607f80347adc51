import { HELP_SUBJECTS } from '../../shared/help-subjects.js';
import { outgoingSubjects, STATUS_SUBJECT } from '../../shared/subjects.js';
import type { BusConfig } from '../config/schema.js';
import { BUCKET, FILES_BUCKET, INCOMING_STREAM, outboxStreamName } from './stored-names.js';

/** What a permission is needed for: `always`, a key of the config, or files that are too large for one message. */
type Mode =
  'always' | 'bus.durable' | 'bus.failover' | 'bus.durableIncoming' | 'commands.native' | 'large files';

export interface Permission {
  subject: string;
  why: Mode;
}

interface Setup {
  bus: Partial<BusConfig>;
  connections: readonly { platform: string; commands?: { native?: boolean } }[];
}

/**
 * The least that a gateway with this config must be allowed on NATS. Besides, it publishes on whatever reply subjects
 * modules choose, which `_INBOX.>` stands for here.
 */
export function neededPermissions(
  { bus, connections }: Setup,
  { largeFiles = false } = {},
): { publish: Permission[]; subscribe: Permission[] } {
  const platforms = [...new Set(connections.map(({ platform }) => platform))];
  const publish = new Map<string, Mode>();
  const subscribe = new Map<string, Mode>();
  const need = (why: Mode, published: string[], subscribed: string[] = []): void => {
    // A server checks a subject of its own domain without the domain, and one of another domain with it.
    const forms = published.flatMap((subject) => [subject, ...inDomain(subject, bus.domain)]);
    for (const subject of forms) if (!publish.has(subject)) publish.set(subject, why);
    for (const subject of subscribed) if (!subscribe.has(subject)) subscribe.set(subject, why);
  };
  const inbox = [`${bus.inboxPrefix ?? '_INBOX'}.>`];
  const bucket = (keys: string): string[] => [
    ...toOpen(`KV_${BUCKET}`),
    `$JS.API.STREAM.MSG.GET.KV_${BUCKET}`,
    ...platforms.map((platform) => `$KV.${BUCKET}.${keys}.${platform}.*`),
  ];

  need('always', ['_INBOX.>'], ['stats.uptime', 'stats.emit.request', STATUS_SUBJECT, '$SRV.>']);
  for (const platform of platforms) {
    const published = [
      `chat.message.incoming.${platform}.>`,
      `chat.event.*.${platform}.>`,
      `chat.delivery.failed.${platform}.*`,
      `control.connectors.${platform}.*`,
    ];
    need('always', published, [outgoingSubjects(platform), `control.chatConnectors.${platform}.*`]);
  }
  if (connections.some(({ commands }) => commands?.native))
    need('commands.native', [HELP_SUBJECTS.request], [HELP_SUBJECTS.update, HELP_SUBJECTS.remove]);
  if (bus.failover) need('bus.failover', bucket('lease'), inbox);
  if (bus.durable) {
    const streams = platforms.map(outboxStreamName).flatMap((name) => [...toOpen(name), ...toConsume(name)]);
    need('bus.durable', [...bucket('cursor'), ...streams], inbox);
  }
  if (bus.durableIncoming) {
    const stream = [...toOpen(INCOMING_STREAM), `$JS.API.STREAM.UPDATE.${INCOMING_STREAM}`];
    const chat = platforms.map((platform) => `chat-gateway.incoming.${platform}.>`);
    need('bus.durableIncoming', [...bucket('heard'), ...stream, ...chat], inbox);
  }
  if (largeFiles) {
    const name = `OBJ_${FILES_BUCKET}`;
    const objects = [
      `$JS.API.STREAM.MSG.GET.${name}`,
      `$JS.API.STREAM.PURGE.${name}`,
      `$O.${FILES_BUCKET}.>`,
    ];
    need('large files', [...toOpen(name), '$JS.API.STREAM.NAMES', ...toConsume(name), ...objects], inbox);
  }
  const list = (needs: Map<string, Mode>): Permission[] =>
    [...needs].map(([subject, why]) => ({ subject, why }));
  return { publish: list(publish), subscribe: list(subscribe) };
}

function toOpen(stream: string): string[] {
  return ['$JS.API.INFO', `$JS.API.STREAM.INFO.${stream}`, `$JS.API.STREAM.CREATE.${stream}`];
}

function toConsume(stream: string): string[] {
  return [`$JS.API.CONSUMER.CREATE.${stream}`, `$JS.API.CONSUMER.DELETE.${stream}.*`, `$JS.FC.${stream}.>`];
}

function inDomain(subject: string, domain: string | undefined): string[] {
  if (domain && subject.startsWith('$JS.API.')) return [`$JS.${domain}.${subject.slice('$JS.'.length)}`];
  return domain && subject.startsWith('$KV.') ? [`$JS.${domain}.API.${subject}`] : [];
}

/** The streams that a gateway with this config makes at its start. */
export function neededStreams({ bus, connections }: Setup): { name: string; subject: string }[] {
  const platforms = bus.durable ? [...new Set(connections.map(({ platform }) => platform))] : [];
  const streams = platforms.map((platform) => ({
    name: outboxStreamName(platform),
    subject: outgoingSubjects(platform),
  }));
  if (bus.durableIncoming) streams.push({ name: INCOMING_STREAM, subject: 'chat-gateway.incoming.>' });
  if (streams.length > 0 || bus.failover) streams.push({ name: `KV_${BUCKET}`, subject: `$KV.${BUCKET}.>` });
  return streams;
}
