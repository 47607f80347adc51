import type { ConnectorContext, Origin } from '../../../shared/connector.js';
import { withDeadline } from '../../../shared/deadline.js';
import { describeError } from '../../../shared/errors.js';
import type { EventDetail } from '../../../shared/wire.js';
import type { Channels } from '../session/channels.js';
import type { Happening, Source } from './events.js';
import { formatPlace, isDirectId, toIsoTime } from '../ids.js';
import { type Names, readMessage, readText, referencedIds } from './text.js';
import type { Users } from '../members/member-list.js';

export type Chat = Extract<Happening, { source: Source }>;

interface Self {
  userId: string;
  botId: string | undefined;
  nick: string;
}

export interface Workspace {
  self: Self;
  users: Users;
  channels: Channels;
}

/** One message full of mentions must not use up the look-ups that everyone's names depend on. */
const LOOK_UPS_PER_KIND = 10;

/** Gives chat its names and hands it to the host, in each channel's order. */
export class Publisher {
  /** For each channel that is waiting for a name, the last delivery in line. */
  private readonly lines = new Map<string, Promise<void>>();
  private readonly names: Names;

  constructor(
    private readonly context: ConnectorContext,
    private readonly workspace: Workspace,
    private readonly lookUpTimeoutMs: number,
  ) {
    const { self, users, channels } = workspace;
    this.names = {
      botId: self.userId,
      user: (id) => (id === self.userId ? self.nick : users.cached(id)?.nick),
      channel: (id) => channels.nameOf(id),
    };
  }

  publish(chat: Chat, rawEvent: unknown): void {
    const { channel } = chat.source;
    const ahead = this.lines.get(channel);
    const lookUps = this.lookUpMissingNames(chat);
    if (!ahead && lookUps.length === 0) {
      this.deliver(chat, rawEvent);
      return;
    }

    // A name is worth a short wait, never the message: ids stand in for those that do not come.
    const named = withDeadline(
      Promise.all(lookUps),
      this.lookUpTimeoutMs,
      () => new Error('Slack was too slow.'),
    );
    const delivered = Promise.all([ahead, named.catch((error: unknown) => this.noteUnnamed(error))]).then(
      () => {
        if (this.lines.get(channel) === delivered) this.lines.delete(channel);
        this.deliver(chat, rawEvent);
      },
    );
    this.lines.set(channel, delivered);
  }

  /** Resolves once all that is waiting has been handed over. */
  async drained(): Promise<void> {
    await Promise.all(this.lines.values());
  }

  private lookUpMissingNames(chat: Chat): Promise<unknown>[] {
    const { users, channels } = this.workspace;
    const { userId, channel } = chat.source;
    const text = chat.type === 'message' ? chat.text : textOf(chat.detail);
    const userIds = [...(userId ? [userId] : []), ...referencedIds(text, '@')].filter(
      (id) => !this.names.user(id),
    );
    const channelIds = [channel, ...referencedIds(text, '#')].filter(
      (id) => !isDirectId(id) && !channels.nameOf(id),
    );
    return [
      ...userIds.slice(0, LOOK_UPS_PER_KIND).map((id) => users.lookUp(id)),
      ...channelIds.slice(0, LOOK_UPS_PER_KIND).map((id) => channels.lookUp(id)),
    ].map((lookUp) => lookUp.catch((error: unknown) => this.noteUnnamed(error)));
  }

  private noteUnnamed(error: unknown): void {
    this.context.log.debug('An id stands in for a Slack name', { error: describeError(error) });
  }

  private deliver(chat: Chat, rawEvent: unknown): void {
    const origin = this.originOf(chat.source);
    if (chat.type === 'event') {
      this.context.event({ ...origin, ...this.readable(chat.detail) });
      return;
    }
    this.context.message({
      ...origin,
      text: readMessage(chat.text, this.names),
      rawEvent,
      messageId: chat.ts,
      replyTo: chat.source.thread,
      action: chat.action || undefined,
      attachments: chat.files.length > 0 ? chat.files : undefined,
      mentionsBot: referencedIds(chat.text, '@').includes(this.names.botId) || undefined,
    });
  }

  private readable(detail: EventDetail): EventDetail {
    if (detail.kind === 'edit') return { ...detail, text: readMessage(detail.text, this.names) };
    return detail.kind === 'topic' ? { ...detail, topic: readText(detail.topic, this.names) } : detail;
  }

  private originOf({ channel, thread, userId, botId, ts }: Source): Origin {
    // A webhook chooses its own `username`, so it goes by its id.
    const id = userId ?? botId ?? 'unknown';
    const person = this.workspace.users.cached(id);
    const nick = person?.nick ?? id;
    const isDirect = isDirectId(channel);
    return {
      channel: formatPlace({ channel, thread }),
      channelName: isDirect ? nick : (this.names.channel(channel) ?? channel),
      channelId: channel,
      parentChannel: thread && channel,
      nick,
      ident: id,
      userHost: id,
      userId,
      displayName: person?.displayName,
      isDirect,
      isBot: botId !== undefined || person?.isBot || undefined,
      time: toIsoTime(ts),
    };
  }
}

function textOf(detail: EventDetail): string {
  if (detail.kind === 'edit') return detail.text;
  return detail.kind === 'topic' ? detail.topic : '';
}
