import type { ChannelInfo } from '../../../shared/wire.js';
import { configuredChannels } from '../../config/connections.js';
import type { Current } from '../../connection/current.js';
import type { Where } from '../filter.js';

/** Follows which channels the connector says that we are in. */
export class Membership {
  private names = new Map<string, string>();
  private lookedAt = 0;

  constructor(private readonly current: Current) {}

  /** The channels that we have come into since the last look, and when that look was. */
  look(): { joined: Where[]; after: number } {
    const listed = this.listed();
    const joined = listed.filter(({ channel }) => !this.names.has(channel));
    const after = this.lookedAt;
    this.names = new Map(listed.map(({ channel, channelName }) => [channel, channelName]));
    this.lookedAt = Date.now();
    return { joined: joined.map((each) => ({ ...each, isDirect: false })), after };
  }

  /** For a channel in which nothing has been heard yet. What is neither ours nor a thread is private chat. */
  guess(channel: string, parentChannel: string | undefined): Where {
    const { config } = this.current;
    if (!config.listen.channels && config.listen.direct) return { channel, isDirect: false };
    const owner = parentChannel ?? channel;
    const name = this.names.get(owner) ?? this.listed().find((each) => each.channel === owner)?.channelName;
    const isNamed = [
      ...configuredChannels(config).map((each) => each.channel),
      ...(config.listen.channels ?? []),
    ];
    const isDirect = name === undefined && parentChannel === undefined && !isNamed.includes(channel);
    return { channel, channelName: name, parentChannel, isDirect };
  }

  private listed(): ChannelInfo[] {
    try {
      return this.current.connector.listChannels?.() ?? [];
    } catch {
      // The status of the connection meets the same failure, and counts it.
      return [];
    }
  }
}
