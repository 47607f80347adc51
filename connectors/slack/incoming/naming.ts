import type { ConnectorContext, IncomingEvent, IncomingMessage, Origin } from '../../../shared/connector.js';
import { withQuoted } from '../../../shared/text/quote.js';
import type { EventDetail } from '../../../shared/wire.js';
import { formatPlace, isDirectId, toIsoTime } from '../ids.js';
import { isSystemUser } from '../members/person.js';
import { SHARES } from '../members/users.js';
import type { Workspace } from '../session/workspace.js';
import { joinLines } from './blocks.js';
import type { Chat } from './events.js';
import type { Said, Source } from './post.js';
import { type Names, readMessage, readText, referencedIds } from './text.js';

/** One message full of mentions must not use up the look-ups that everyone's names depend on. */
const LOOK_UPS_PER_KIND = 10;

/** Puts names in place of Slack's ids, for live chat and history alike. An id stands in for a name not known. */
export class Naming {
  private readonly names: Names;

  constructor(
    context: ConnectorContext,
    private readonly workspace: Workspace,
  ) {
    const { self, users, channels } = workspace;
    this.names = {
      botId: self.userId,
      areBare: () => context.commands?.bareNicks ?? false,
      user: (id) => (id === self.userId ? self.nick : users.cached(id)?.nick),
      channel: (id) => channels.nameOf(id),
    };
  }

  /** Starts a look-up for each name that is lacking. */
  lookUpMissing(chat: Chat): Promise<unknown>[] {
    const { self, users, channels } = this.workspace;
    const { userId, channel } = chat.source;
    const lookUps: Promise<unknown>[] = [];
    if (userId && users.needsLookUp(userId)) lookUps.push(users.lookUp(userId));
    // Chat from a channel that we did not think we were in tells of an invitation, or the end of its archiving.
    if (!isDirectId(channel) && !(channels.isIn(channel) && channels.nameOf(channel))) {
      lookUps.push(channels.lookUp(channel));
    }
    const text = textOf(chat);
    if (!text.includes('<')) return lookUps;

    const userIds = referencedIds(text, '@').filter((id) => id !== self.userId && users.needsLookUp(id));
    const channelIds = referencedIds(text, '#').filter((id) => !isDirectId(id) && !channels.nameOf(id));
    const most = Math.min(LOOK_UPS_PER_KIND - lookUps.length, users.room(SHARES.mentions));
    return [
      ...lookUps,
      ...userIds.slice(0, most).map((id) => users.lookUp(id)),
      ...channelIds.slice(0, LOOK_UPS_PER_KIND).map((id) => channels.lookUp(id)),
    ];
  }

  message(said: Said, rawEvent: unknown): IncomingMessage {
    const { source, attached, shared } = said;
    const origin = this.origin(source);
    const own = attached && origin.isBot ? joinLines([said.text, attached]) : said.text;
    const passedOn = attached && !origin.isBot ? joinLines([attached, shared]) : shared;
    const typed = readMessage(own, this.names);
    return Object.assign(origin, {
      text: passedOn ? withQuoted(typed, readText(passedOn, this.names)) : typed,
      rawEvent,
      messageId: source.ts,
      replyTo: source.thread,
      action: said.isAction || undefined,
      attachments: said.files?.length ? said.files : undefined,
      mentionsBot: referencedIds(own, '@').includes(this.names.botId) || undefined,
      forwarded: passedOn ? true : undefined,
      interaction: said.interaction,
      trace: said.trace,
    });
  }

  /** Lets the speaker's nick stand as a `channel`. */
  noteSpeaker({ nick, userId }: Origin, agoMs = 0): void {
    if (userId && nick !== userId)
      this.workspace.memory.speakers.spoke(nick, userId, performance.now() - agoMs);
  }

  event(source: Source, detail: EventDetail): IncomingEvent {
    const origin = this.origin(source);
    if (detail.kind === 'edit') return { ...origin, ...detail, text: readMessage(detail.text, this.names) };
    if (detail.kind === 'topic') return { ...origin, ...detail, topic: readText(detail.topic, this.names) };
    return { ...origin, ...detail };
  }

  origin({ channel, thread, userId, botId, ts }: Source): Origin {
    // A webhook chooses its own `username`, so it goes by its id.
    const id = userId ?? botId ?? 'unknown';
    const person = this.workspace.users.cached(id);
    const nick = person?.nick ?? id;
    const isDirect = isDirectId(channel);
    return {
      channel: thread ? formatPlace({ channel, thread }) : channel,
      channelName: isDirect ? nick : (this.names.channel(channel) ?? channel),
      channelId: channel,
      parentChannel: thread && channel,
      nick,
      ident: id,
      userHost: id,
      userId,
      displayName: person?.displayName,
      isDirect,
      isGroupChat: this.workspace.channels.isGroupChat(channel) || undefined,
      // A person who posts through an app has its `botId` too, so that counts only until Slack has said who it is.
      isBot: isSystemUser(id) || (person?.isBot ?? botId !== undefined) || undefined,
      time: toIsoTime(ts),
    };
  }
}

function textOf(chat: Chat): string {
  if (chat.type === 'message') return chat.text + (chat.attached ?? '') + (chat.shared ?? '');
  if (chat.detail.kind === 'edit') return chat.detail.text;
  return chat.detail.kind === 'topic' ? chat.detail.topic : '';
}
