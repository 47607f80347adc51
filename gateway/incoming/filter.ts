import type { Origin } from '../../shared/connector.js';
import type { Current } from '../connection/current.js';
import { isIgnored } from './ignore.js';

export type Where = Pick<Origin, 'channel' | 'channelName' | 'parentChannel' | 'isDirect' | 'isGroupChat'>;

const NAMES_LAST_MS = 5000;

/** Applies `listen` and `ignore`. */
export class Filter {
  private names = new Map<string, string>();
  private namesReadAt = -Infinity;

  constructor(private readonly current: Current) {}

  accepts(origin: Origin): boolean {
    return this.listensTo(origin) && !this.ignores(origin);
  }

  listensTo({ channel, channelName, parentChannel, isDirect, isGroupChat }: Where): boolean {
    const { channels, direct } = this.current.config.listen;
    if (isDirect) return direct;
    if (isGroupChat && !direct) return false;
    if (!channels) return true;
    // Anyone can open a thread and name it, so a thread's own name counts for nothing.
    if (parentChannel === undefined) return this.isAmong(channels, channel, channelName);
    return (
      this.isAmong(channels, channel) || this.isAmong(channels, parentChannel, this.nameOf(parentChannel))
    );
  }

  ignores(origin: Origin): boolean {
    const { users, bots } = this.current.config.ignore;
    if (bots && origin.isBot) return true;
    return users.length > 0 && isIgnored(origin, users, this.fold);
  }

  private isAmong(written: readonly string[], channel: string, name = channel): boolean {
    const { connector } = this.current;
    const keyOf = (spelling: string): string => connector.channelKey?.(spelling) ?? spelling;
    const key = keyOf(channel);
    // Where channels have ids, the config may give a name, with or without its "#".
    const bareName = name === channel ? undefined : this.bare(name);
    return written.some((each) => keyOf(each) === key || this.bare(each) === bareName);
  }

  private nameOf(channel: string): string | undefined {
    if (performance.now() - this.namesReadAt > NAMES_LAST_MS || this.names.size === 0) {
      const listed = this.current.connector.listChannels?.() ?? [];
      this.names = new Map(listed.map((each) => [each.channel, each.channelName]));
      this.namesReadAt = performance.now();
    }
    return this.names.get(channel);
  }

  private bare(name: string): string {
    return this.fold(name.replace(/^#/, ''));
  }

  private readonly fold = (name: string): string =>
    this.current.connector.foldCase?.(name) ?? name.toLowerCase();
}
