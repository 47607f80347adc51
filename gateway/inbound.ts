import { createHash, randomUUID } from 'node:crypto';
import type { Connector, IncomingEvent, IncomingMessage, Logger, Origin } from '../shared/connector.js';
import { fitsSubject, toToken } from '../shared/subjects.js';
import type { Envelope } from '../shared/wire.js';
import type { ConnectionConfig } from './config/connections.js';
import type { Host } from './host.js';
import { isIgnored } from './ignore.js';
import type { Tally } from './metrics.js';

interface Source {
  readonly config: ConnectionConfig;
  readonly connector: Connector;
  readonly log: Logger;
}

/** An ignored person's words are withheld, but not the news that they came, went or kicked someone. */
const SPOKEN_EVENTS = new Set(['notice', 'edit', 'reaction']);

const DROP_LOG_MS = 60_000;

let lastMillisecond = 0;
let lastTimestamp = '';

/** Turns what one connector hears into envelopes on the bus. */
export class Inbound {
  private readonly producer: string;
  private readonly dropLoggedAt = new Map<string, number>();
  private readonly messagePublishes: Tally;
  private readonly eventPublishes: Tally;
  private readonly results: Record<'success' | 'ignored' | 'error', Tally>;

  constructor(
    private readonly host: Host,
    private readonly source: Source,
  ) {
    const { platform } = source.config;
    const tally = (result: string): Tally => host.metrics.messageTally(platform, 'incoming', result);
    this.producer = `${platform}Client`;
    this.messagePublishes = host.metrics.publishTally('message');
    this.eventPublishes = host.metrics.publishTally('event');
    this.results = { success: tally('success'), ignored: tally('ignored'), error: tally('error') };
  }

  message(message: IncomingMessage): void {
    if (this.ignores(message)) {
      this.results.ignored.count++;
      return;
    }
    const { platform, network, name, commands } = this.source.config;
    const { dialect, bus } = this.host.config;
    const user = this.userOf(message);
    const place = dialect === 'connector-irc' ? name : `${toToken(network)}.${name}`;
    const subject = `chat.message.incoming.${platform}.${place}.${toToken(message.channel)}.${toToken(user)}`;

    // One literal with every field keeps this path fast. JSON leaves out those that are undefined.
    const envelope: Envelope = {
      type: 'chat.message.incoming',
      producer: this.producer,
      subject,
      moduleUUID: this.host.id,
      trace: randomUUID(),
      platform,
      network,
      instance: name,
      channel: message.channel,
      channelName: message.channelName ?? message.channel,
      user,
      nick: message.nick,
      ident: message.ident,
      userHost: message.userHost,
      text: message.text,
      botNick: this.source.connector.botNick,
      commonPrefixRegex: commands.commonPrefixRegex,
      timestamp: message.time ?? now(),
      time: dialect === 'connector-irc' && message.time ? Date.parse(message.time) : undefined,
      isDirect: message.isDirect,
      action: message.action,
      account: message.account,
      userId: message.userId,
      channelId: message.channelId,
      displayName: message.displayName,
      messageId: message.messageId,
      replyTo: message.replyTo,
      parentChannel: message.parentChannel,
      attachments: message.attachments,
      mentionsBot: message.mentionsBot,
      isBot: message.isBot,
      plainText: message.plainText,
      audience: message.audience,
      rawEvent: message.rawEvent ?? null,
    };
    let data = Buffer.from(JSON.stringify(envelope));
    if (data.length > this.host.bus.maxPayload)
      data = Buffer.from(JSON.stringify({ ...envelope, rawEvent: null }));
    const id = bus.durable ? messageKey(envelope) : undefined;
    this.results[this.publish(subject, data, this.messagePublishes, id) ? 'success' : 'error'].count++;
  }

  event(event: IncomingEvent): void {
    if (SPOKEN_EVENTS.has(event.kind) && this.ignores(event)) return;
    const { platform, network, name } = this.source.config;
    const { time, ...detail } = event;
    const subject = `chat.event.incoming.${platform}.${toToken(network)}.${name}.${toToken(event.channel)}.${event.kind}`;
    // Services quote a password back, when they refuse it or send a reminder.
    if (detail.kind === 'notice' && detail.isDirect) detail.text = this.host.secrets.mask(detail.text);
    const payload = {
      type: 'chat.event.incoming',
      producer: this.producer,
      subject,
      moduleUUID: this.host.id,
      trace: randomUUID(),
      platform,
      network,
      instance: name,
      ...detail,
      channelName: event.channelName ?? event.channel,
      user: this.userOf(event),
      botNick: this.source.connector.botNick,
      timestamp: time ?? now(),
    };
    this.publish(subject, Buffer.from(JSON.stringify(payload)), this.eventPublishes, undefined);
  }

  dropped(reason: string): void {
    this.host.metrics.drops.inc({ reason });
    if (performance.now() - (this.dropLoggedAt.get(reason) ?? -Infinity) < DROP_LOG_MS) return;
    this.dropLoggedAt.set(reason, performance.now());
    this.source.log.warn('Dropped input from the chat network; more in this minute are only counted', {
      reason,
    });
  }

  private publish(subject: string, data: Uint8Array, tally: Tally, id: string | undefined): boolean {
    const fits = data.length <= this.host.bus.maxPayload && fitsSubject(subject);
    if (fits) this.host.bus.publishChat({ subject, data, tally, id });
    else this.dropped('too_large_for_nats');
    return fits;
  }

  private userOf({ nick, ident }: Origin): string {
    return this.host.config.dialect === 'connector-irc' && this.source.config.platform === 'irc'
      ? ident
      : nick;
  }

  private ignores(origin: Origin): boolean {
    const { config, connector } = this.source;
    const { users, bots } = config.ignore;
    if (bots && origin.isBot) return true;
    return (
      users.length > 0 && isIgnored(origin, users, (name) => connector.foldCase?.(name) ?? name.toLowerCase())
    );
  }
}

/** The same for one platform message, whichever replica hears it. */
function messageKey({ platform, instance, channel, messageId, trace }: Envelope): string {
  if (!messageId) return trace;
  return createHash('sha256').update(`${platform} ${instance} ${channel} ${messageId}`).digest('base64url');
}

function now(): string {
  const millisecond = Date.now();
  if (millisecond !== lastMillisecond) lastTimestamp = new Date(millisecond).toISOString();
  lastMillisecond = millisecond;
  return lastTimestamp;
}
