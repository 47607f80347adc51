import { LRUCache } from 'lru-cache';

const HOUR_MS = 3_600_000;
const MOST_SPEAKERS = 10_000;
const MOST_CHANNEL_NAMES = 100_000;

/**
 * Lets a nick stand as a `channel`, as modules written for IRC expect. A name that any channel has had never does,
 * or what was meant for a channel that has gone would reach whoever took its name.
 */
export class RecentSpeakers {
  private readonly speakers = new LRUCache<string, { userId: string; at: number }>({
    maxSize: MOST_SPEAKERS,
    sizeCalculation: () => 1,
  });
  private readonly channelNames = new Set<string>();

  constructor(private readonly configuredChannels: () => readonly string[]) {}

  spoke(nick: string, userId: string, now = performance.now()): void {
    this.speakers.set(nick.toLowerCase(), { userId, at: now });
  }

  /** Call it for every channel that the platform names, and again when one is renamed. */
  sawChannel(name: string): void {
    if (this.channelNames.size < MOST_CHANNEL_NAMES) this.channelNames.add(bare(name));
  }

  /** The id of the person whom `channel` stands for, if anyone. */
  personFor(channel: string, now = performance.now()): string | undefined {
    const name = channel.toLowerCase();
    const speaker = this.speakers.peek(name);
    if (!speaker || name.startsWith('#') || now - speaker.at > HOUR_MS) return undefined;
    // Once names have gone unrecorded, any of them could be this one.
    if (this.channelNames.has(name) || this.channelNames.size >= MOST_CHANNEL_NAMES) return undefined;
    return this.configuredChannels().some((each) => bare(each) === name) ? undefined : speaker.userId;
  }
}

function bare(name: string): string {
  return name.replace(/^#/, '').toLowerCase();
}
