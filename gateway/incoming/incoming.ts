import { createHash, randomUUID } from 'node:crypto';
import type { IncomingEvent, IncomingMessage, Origin } from '../../shared/connector.js';
import { fitsSubject, toToken } from '../../shared/subjects.js';
import type { Envelope } from '../../shared/wire.js';
import type { Hearer } from '../connection/connection.js';
import type { Current } from '../connection/current.js';
import type { MaySpeak } from '../connection/may-speak.js';
import type { Services } from '../services.js';
import { isIgnored } from './ignore.js';
import type { Tally } from '../telemetry/metrics.js';

/** An ignored person's words are withheld, but not the news that they came, went or kicked someone. */
const SPOKEN_EVENTS = new Set(['notice', 'edit', 'reaction']);

const DROP_LOG_MS = 60_000;

let lastMillisecond = 0;
let lastTimestamp = '';

/** Turns what one connector hears into envelopes on the bus. */
export class Incoming implements Hearer {
  private readonly producer: string;
  private readonly dropLoggedAt = new Map<string, number>();
  private readonly messagePublishes: Tally;
  private readonly eventPublishes: Tally;
  private readonly results: Record<'success' | 'ignored' | 'error', Tally>;

  constructor(
    private readonly services: Services,
    private readonly current: Current,
    private readonly maySpeak: MaySpeak,
  ) {
    const { platform } = current.config;
    const tally = (result: string): Tally => services.metrics.messageTally(platform, 'incoming', result);
    this.producer = `${platform}Client`;
    this.messagePublishes = services.metrics.publishTally('message');
    this.eventPublishes = services.metrics.publishTally('event');
    this.results = { success: tally('success'), ignored: tally('ignored'), error: tally('error') };
  }

  message(message: IncomingMessage): void {
    if (!this.maySpeak()) {
      this.dropped('not_the_holder');
      return;
    }
    if (this.ignores(message)) {
      this.results.ignored.count++;
      return;
    }
    const { platform, network, name, commands } = this.current.config;
    const { dialect, bus } = this.services.config;
    const user = this.userOf(message);
    const place = dialect === 'connector-irc' ? name : `${toToken(network)}.${name}`;
    const subject = `chat.message.incoming.${platform}.${place}.${toToken(message.channel)}.${toToken(user)}`;

    // One literal with every field keeps this path fast. JSON leaves out those that are undefined.
    const envelope: Envelope = {
      type: 'chat.message.incoming',
      producer: this.producer,
      subject,
      moduleUUID: this.services.id,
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
      botNick: this.current.connector.botNick,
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
    if (data.length > this.services.bus.maxPayload)
      data = Buffer.from(JSON.stringify({ ...envelope, rawEvent: null }));
    const id = bus.durable ? messageKey(envelope) : undefined;
    this.results[this.publish(subject, data, this.messagePublishes, id) ? 'success' : 'error'].count++;
  }

  event(event: IncomingEvent): void {
    if (!this.maySpeak()) {
      this.dropped('not_the_holder');
      return;
    }
    if (SPOKEN_EVENTS.has(event.kind) && this.ignores(event)) return;
    const { platform, network, name } = this.current.config;
    const { time, ...detail } = event;
    const subject = `chat.event.incoming.${platform}.${toToken(network)}.${name}.${toToken(event.channel)}.${event.kind}`;
    // Services quote a password back, when they refuse it or send a reminder.
    if (detail.kind === 'notice' && detail.isDirect) detail.text = this.services.secrets.mask(detail.text);
    const payload = {
      type: 'chat.event.incoming',
      producer: this.producer,
      subject,
      moduleUUID: this.services.id,
      trace: randomUUID(),
      platform,
      network,
      instance: name,
      ...detail,
      channelName: event.channelName ?? event.channel,
      user: this.userOf(event),
      botNick: this.current.connector.botNick,
      timestamp: time ?? now(),
    };
    this.publish(subject, Buffer.from(JSON.stringify(payload)), this.eventPublishes, undefined);
  }

  accepts(origin: Origin): boolean {
    return !this.ignores(origin);
  }

  missed(since: string, channel?: string): void {
    this.current.log.warn(`Chat may have gone unheard since ${since}`, { channel });
  }

  dropped(reason: string): void {
    this.services.metrics.drops.inc({ reason });
    if (performance.now() - (this.dropLoggedAt.get(reason) ?? -Infinity) < DROP_LOG_MS) return;
    this.dropLoggedAt.set(reason, performance.now());
    this.current.log.warn('Dropped input from the chat network; more in this minute are only counted', {
      reason,
    });
  }

  private publish(subject: string, data: Uint8Array, tally: Tally, id: string | undefined): boolean {
    const fits = data.length <= this.services.bus.maxPayload && fitsSubject(subject);
    if (fits) this.services.bus.publishChat({ subject, data, tally, id });
    else this.dropped('too_large_for_nats');
    return fits;
  }

  private userOf({ nick, ident }: Origin): string {
    return this.services.config.dialect === 'connector-irc' && this.current.config.platform === 'irc'
      ? ident
      : nick;
  }

  private ignores(origin: Origin): boolean {
    const { config, connector } = this.current;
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
