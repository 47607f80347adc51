import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import type { ConnectorContext } from '../../../shared/connector.js';
import { GatewayError } from '../../../shared/errors.js';
import { type Happening, readEvent, withoutTokens } from './events.js';
import type { Chat, Publisher, Workspace } from './messages.js';

const deliverySchema = z.object({
  type: z.string().optional(),
  team_id: z.string().nullish(),
  event_id: z.string().optional(),
  event: z.looseObject({ type: z.string() }).optional(),
});

/** What has been published. It outlives a connection, because Slack redelivers on the next one. */
export class SeenEvents {
  // Slack sends at most 30,000 events an hour, and its last retry comes after about six minutes.
  private readonly keys = new LRUCache<string, true>({ maxSize: 50_000, sizeCalculation: () => 1 });

  isFirst(key: string): boolean {
    if (this.keys.has(key)) return false;
    this.keys.set(key, true);
    return true;
  }
}

/** Takes Events API deliveries from either receiver, and acts once on each. */
export class Inbound {
  constructor(
    private readonly context: ConnectorContext,
    private readonly workspace: Workspace,
    private readonly seen: SeenEvents,
    private readonly publisher: Publisher,
    private readonly onRevoked: (error: GatewayError) => void,
  ) {}

  /** Never throws. */
  receive(body: unknown): void {
    try {
      this.read(deliverySchema.parse(body));
    } catch {
      this.context.dropped('malformed_event');
    }
  }

  private read({ type, team_id, event_id, event }: z.infer<typeof deliverySchema>): void {
    if (type === 'app_rate_limited') {
      this.context.log.warn('Slack is withholding events: the app has passed its limit of 30,000 an hour');
      this.context.dropped('app_rate_limited');
      return;
    }
    if (!event) {
      this.context.dropped('malformed_event');
      return;
    }
    const rawEvent = withoutTokens(event) as typeof event;
    const happening = readEvent(rawEvent);
    if (!happening) return;
    // A retry is not always a repeat: the first copy may never have arrived.
    const key = happening.type === 'message' ? `${happening.source.channel} ${happening.ts}` : event_id;
    if (key && !this.seen.isFirst(key)) return;
    if ('source' in happening) this.onChat(happening, rawEvent);
    else this.onWorkspaceChange(happening, team_id);
  }

  private onChat(chat: Chat, rawEvent: unknown): void {
    const { self, channels } = this.workspace;
    const { userId, botId, channel } = chat.source;
    const isOurs = userId === self.userId || (botId !== undefined && botId === self.botId);
    if (!isOurs) {
      this.publisher.publish(chat, rawEvent);
      return;
    }

    const kind = chat.type === 'event' && chat.detail.kind;
    if (kind === 'part') channels.exit(channel);
    if (kind !== 'join') return;
    channels.enter(channel);
    if (channels.nameOf(channel)) return;
    // If this fails, the channel's first message asks again.
    channels.lookUp(channel).catch(() => undefined);
  }

  private onWorkspaceChange(change: Exclude<Happening, Chat>, teamId: string | null | undefined): void {
    const { self, users, channels } = this.workspace;
    switch (change.type) {
      case 'renamed':
        channels.rename(change.channel, change.name);
        return;
      case 'gone':
        channels.exit(change.channel);
        return;
      case 'user':
        if (change.user.id === self.userId) self.nick = change.user.name ?? self.nick;
        users.remember(change.user);
        return;
      case 'revoked':
      case 'uninstalled': {
        const isUs =
          change.type === 'revoked' ? change.botUserIds.includes(self.userId) : teamId === users.teamId;
        const message = 'Slack revoked botToken. Install the app again and put the new token in the config.';
        if (isUs) this.onRevoked(new GatewayError('forbidden', message));
      }
    }
  }
}
