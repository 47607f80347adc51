import * as z from 'zod';
import type { ConnectorContext } from '../../../shared/connector.js';
import { GatewayError } from '../../../shared/errors.js';
import { isOurs } from '../session/login.js';
import type { Workspace } from '../session/workspace.js';
import { type Chat, type Happening, readEvent } from './events.js';
import type { Publisher } from './messages.js';
import { removeTokens } from './tokens.js';

interface Delivery {
  type?: unknown;
  team_id?: unknown;
  event_id?: unknown;
  event?: { type?: unknown; channel_type?: unknown };
}

const withheldSchema = z.object({ minute_rate_limited: z.number() });

/** Takes Events API deliveries from either receiver, and acts once on each. */
export class Deliveries {
  constructor(
    private readonly context: ConnectorContext,
    private readonly workspace: Workspace,
    private readonly publisher: Publisher,
    private readonly onRevoked: (error: GatewayError) => void,
  ) {}

  /** Never throws. */
  receive(body: unknown): void {
    try {
      this.read(body as Delivery);
    } catch {
      this.context.dropped('malformed_event');
    }
  }

  private read(delivery: Delivery): void {
    const { type, team_id, event_id, event } = delivery;
    if (type === 'app_rate_limited') {
      this.onWithheld(withheldSchema.safeParse(delivery).data?.minute_rate_limited);
      return;
    }
    if (typeof event?.type !== 'string') throw new Error('It holds no event.');
    removeTokens(event);
    const happening = readEvent(event as { type: string });
    if (!happening) return;
    // A retry is not always a repeat: the first copy may never have arrived.
    const key =
      happening.type === 'message' ? `${happening.source.channel} ${happening.source.ts}` : event_id;
    if (typeof key === 'string' && !this.workspace.memory.seen.isFirst(key)) return;
    if ('source' in happening) this.onChat(happening, event);
    else this.onWorkspaceChange(happening, team_id);
  }

  private onWithheld(sinceSeconds: number | undefined): void {
    this.context.log.warn('Slack is withholding events: the app has passed its limit of 30,000 an hour');
    this.context.dropped('app_rate_limited');
    this.context.missed?.(new Date(sinceSeconds ? sinceSeconds * 1000 : Date.now() - 60_000).toISOString());
  }

  private onChat(chat: Chat, rawEvent: NonNullable<Delivery['event']>): void {
    const { self, channels, memberIds } = this.workspace;
    const { userId, channel } = chat.source;
    if (rawEvent.channel_type === 'mpim') channels.noteGroupChat(channel);
    const kind = chat.type === 'event' && chat.detail.kind;
    if (userId && (kind === 'join' || kind === 'part')) memberIds.follow(channel, userId, kind === 'join');
    if (!isOurs(self, chat.source)) {
      this.publisher.publish(chat, rawEvent);
      return;
    }

    if (kind === 'part') channels.exit(channel);
    if (kind !== 'join') return;
    channels.enter(channel);
    if (channels.nameOf(channel)) return;
    // If this fails, the channel's first message asks again.
    channels.lookUp(channel).catch(() => undefined);
  }

  private onWorkspaceChange(change: Exclude<Happening, Chat>, teamId: unknown): void {
    const { self, users, channels } = this.workspace;
    switch (change.type) {
      case 'renamed':
        channels.rename(change.channel, change.name);
        return;
      case 'moved':
        channels.changeId(change.channel, change.newId);
        return;
      case 'gone':
        channels.exit(change.channel);
        return;
      case 'user':
        if (change.user.id === self.userId) self.nick = change.user.name ?? self.nick;
        users.follow(change.user.id, change.user);
        return;
      case 'revoked':
      case 'uninstalled': {
        const isUs =
          change.type === 'revoked' ? change.botUserIds.includes(self.userId) : teamId === self.teamId;
        const message = 'Slack revoked botToken. Install the app again and put the new token in the config.';
        if (isUs) this.onRevoked(new GatewayError('forbidden', message));
      }
    }
  }
}
