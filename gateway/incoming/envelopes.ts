import { randomUUID } from 'node:crypto';
import type { IncomingEvent, IncomingMessage, Origin } from '../../shared/connector.js';
import { toToken } from '../../shared/subjects.js';
import type { ChatEvent, Departure, Envelope } from '../../shared/wire.js';
import type { Current } from '../connection/current.js';
import type { Services } from '../services.js';

/** Stands for an ident or host that the platform did not give. */
const UNKNOWN = '*';

let lastMillisecond = 0;
let lastTimestamp = '';

/** Writes what a connector heard in the form that the router and the modules read. */
export class Envelopes {
  private readonly producer: string;
  /** Most networks have a dot in their name, and escaping it for every message shows in the profile. */
  private escaped = { network: '', token: '' };

  constructor(
    private readonly services: Pick<Services, 'id' | 'config' | 'secrets'>,
    private readonly current: Current,
  ) {
    this.producer = `${current.config.platform}Client`;
  }

  message(message: IncomingMessage, isLate: boolean): Envelope {
    const { platform, network, name, commands } = this.current.config;
    const { dialect } = this.services.config;
    const user = this.userOf(message);
    if (this.escaped.network !== network) this.escaped = { network, token: toToken(network) };
    const place = dialect === 'connector-irc' ? name : `${this.escaped.token}.${name}`;
    const subject = `chat.message.incoming.${platform}.${place}.${toToken(message.channel)}.${toToken(user)}`;

    // One literal with every field keeps this path fast. JSON leaves out those that are undefined.
    return {
      type: 'chat.message.incoming',
      producer: this.producer,
      subject,
      moduleUUID: this.services.id,
      trace: message.trace ?? randomUUID(),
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
      forwarded: message.forwarded,
      interaction: message.interaction,
      late: isLate || undefined,
      rawEvent: message.rawEvent ?? null,
    };
  }

  event(event: IncomingEvent): ChatEvent {
    const { platform, network, name } = this.current.config;
    const { time, ...detail } = event;
    // It is only for the filter.
    if (detail.isGroupChat) detail.isGroupChat = undefined;
    // Services quote a password back, when they refuse it or send a reminder.
    if (detail.kind === 'notice' && detail.isDirect) detail.text = this.services.secrets.mask(detail.text);
    return {
      type: 'chat.event.incoming',
      producer: this.producer,
      subject: `chat.event.incoming.${platform}.${toToken(network)}.${name}.${toToken(event.channel)}.${event.kind}`,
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
  }

  /** Nothing, unless the event says that someone left. */
  departure(event: ChatEvent): Departure | undefined {
    if (event.kind !== 'part' && event.kind !== 'quit' && event.kind !== 'kick') return undefined;
    const { kind, platform, network, instance, channel, reason, timestamp } = event;
    const leaver =
      kind === 'kick'
        ? { nick: event.target, ident: event.targetIdent ?? UNKNOWN, userHost: event.targetHost ?? UNKNOWN }
        : event;
    return {
      eventType: kind,
      platform,
      network,
      instance,
      channel,
      nick: leaver.nick,
      user: this.userOf(leaver),
      userHost: leaver.userHost,
      reason,
      kickedBy: kind === 'kick' ? event.nick : undefined,
      timestamp,
    };
  }

  private userOf({ nick, ident }: Pick<Origin, 'nick' | 'ident'>): string {
    return this.services.config.dialect === 'connector-irc' && this.current.config.platform === 'irc'
      ? ident
      : nick;
  }
}

function now(): string {
  const millisecond = Date.now();
  if (millisecond !== lastMillisecond) lastTimestamp = new Date(millisecond).toISOString();
  lastMillisecond = millisecond;
  return lastTimestamp;
}
