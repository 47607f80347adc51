import { GatewayDispatchEvents as Dispatch, type GatewayDispatchPayload } from 'discord-api-types/v10';
import { LRUCache } from 'lru-cache';
import type { ConnectorContext } from '../../../shared/connector.js';
import type { History } from '../../../shared/connector-history.js';
import { isForum, isThread } from '../session/channel-kinds.js';
import type { Channels } from '../session/channels.js';
import { idBefore, isLater } from '../session/ids.js';

const REMEMBERED_CHANNELS = 10_000;
/** Our clock and Discord's may differ by this much. */
const CLOCK_SLACK_MS = 5000;
/** Discord tells of a server's outage only once it has noticed it. */
const OUTAGE_NOTICE_MS = 60_000;

/** Knows which channels have had chat since a time, with no request, and tells the host of servers' outages. */
export class Activity {
  private sessionStartedAt = Infinity;
  /** By channel, the id of the last message that came over the socket. */
  private readonly heard = new LRUCache<string, string>({ max: REMEMBERED_CHANNELS });
  /** The servers in an outage, each with the time from which the host lacks its chat. */
  private readonly absent = new Map<string, number>();

  constructor(
    private readonly context: Pick<ConnectorContext, 'missed'>,
    private readonly channels: Channels,
  ) {}

  heardMessage({ id, channel_id: channelId }: { id: string; channel_id: string }): void {
    this.heard.set(channelId, id);
  }

  /** Call it after `channels` has applied the same event, since the host may ask about them at once. */
  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    if (type === Dispatch.Ready) {
      this.sessionStartedAt = Date.now();
      for (const { id } of data.guilds) this.noteAbsent(id, Infinity);
    } else if (type === Dispatch.GuildDelete) {
      if (data.unavailable) this.noteAbsent(data.id, Date.now() - OUTAGE_NOTICE_MS);
      else this.absent.delete(data.id);
    } else if (type === Dispatch.GuildCreate && !data.unavailable) {
      const since = this.absent.get(data.id) ?? Infinity;
      this.absent.delete(data.id);
      if (since < Infinity) this.context.missed?.(new Date(since).toISOString());
    }
  }

  channelsSince(time: string, known: readonly string[]): History {
    const point = idBefore(time);
    const active = new Set<string>();
    for (const [channelId, lastId] of this.heard) if (isLater(lastId, point)) active.add(channelId);
    for (const channel of this.channels.all()) {
      const isActive = !isForum(channel) && isLater(channel.last_message_id ?? '', point);
      if (isActive && this.channels.canView(channel)) active.add(channel.id);
    }
    for (const guildId of this.absent.keys()) this.noteAbsent(guildId, Date.parse(time));

    // One session misses nothing, even across a resume. Before it, Discord lists no direct or archived chat.
    const heardAll = this.sessionStartedAt + CLOCK_SLACK_MS <= Date.parse(time);
    if (!heardAll) for (const id of known) if (!this.channels.get(id)) active.add(id);
    const missing = heardAll || this.channels.hasGuildsIntent ? undefined : 'no_history';
    const parents: Record<string, string> = {};
    for (const id of active) {
      const channel = this.channels.get(id);
      if (channel?.parent_id && isThread(channel)) parents[id] = channel.parent_id;
    }
    return { messages: [], channels: [...active], parents, missing };
  }

  private noteAbsent(guildId: string, since: number): void {
    this.absent.set(guildId, Math.min(since, this.absent.get(guildId) ?? Infinity));
  }
}
