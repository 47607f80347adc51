import type { ActionReply, Address } from '../../../shared/client/index.js';
import type { ListedConnection } from '../../answers.js';
import { Channel } from './channel.js';
import { Traffic } from './traffic.js';

export type State = ListedConnection['state'] | 'gone';

/** Of the replicas that run a connection, the first in this order speaks for it. */
const STATES: State[] = ['connected', 'connecting', 'retrying', 'failed', 'stopped', 'standby'];
/** One missed answer may only mean that the gateway was busy. */
const MISSES_UNTIL_GONE = 2;
/** Strangers can open any number of threads and private chats. */
const MOST_UNJOINED = 100;

export function nameOf({ platform, instance }: Address): string {
  return `${platform}/${instance}`;
}

/** One `platform/instance`, on however many gateways. */
export class Connection implements Address {
  readonly traffic = new Traffic();
  /** As last heard, with the one that speaks for it first. */
  replicas: ListedConnection[] = [];
  actions: string[] = [];
  private readonly byKey = new Map<string, Channel>();
  private misses = 0;

  constructor(
    readonly platform: string,
    readonly instance: string,
  ) {}

  get state(): State {
    return this.misses >= MISSES_UNTIL_GONE ? 'gone' : (this.replicas[0]?.state ?? 'gone');
  }

  get runsTwice(): boolean {
    return this.replicas.filter(({ state }) => state !== 'standby' && state !== 'stopped').length > 1;
  }

  get channels(): Channel[] {
    return [...this.byKey.values()];
  }

  update(replicas: ListedConnection[]): void {
    this.misses = replicas.length > 0 ? 0 : this.misses + 1;
    if (replicas.length === 0) return;
    this.replicas = replicas.toSorted((a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state));
  }

  setJoined(joined: ActionReply<'list-channels'>['channels']): void {
    const before = this.channels.filter(({ isJoined }) => isJoined);
    const now = new Set<Channel>();
    for (const { channel: id, channelName } of joined) {
      const channel = this.byKey.get(this.keyOf(id)) ?? new Channel(id);
      this.byKey.set(this.keyOf(id), Object.assign(channel, { name: channelName || id, isJoined: true }));
      now.add(channel);
    }
    for (const channel of before.filter((each) => !now.has(each))) {
      channel.isJoined = false;
      if (channel.lines.length === 0) this.byKey.delete(this.keyOf(channel.id));
    }
  }

  /** By its id, or by its name, which is how a module may address it. */
  find(reference: string): Channel | undefined {
    const isNamed = ({ isJoined, name }: Channel): boolean =>
      isJoined && (name === reference || `#${name}` === reference);
    return this.byKey.get(this.keyOf(reference)) ?? this.channels.find(isNamed);
  }

  /** Finds it, or else makes it. */
  channel(id: string): Channel {
    const known = this.byKey.get(this.keyOf(id));
    if (known) return known;
    const unjoined = this.channels.filter(({ isJoined }) => !isJoined);
    if (unjoined.length >= MOST_UNJOINED) {
      const lastLine = ({ lines }: Channel): number => lines.at(-1)?.id ?? 0;
      const stalest = unjoined.reduce((a, b) => (lastLine(b) < lastLine(a) ? b : a));
      this.byKey.delete(this.keyOf(stalest.id));
    }
    const made = new Channel(id);
    this.byKey.set(this.keyOf(id), made);
    return made;
  }

  private keyOf(id: string): string {
    return this.platform === 'irc' ? id.toLowerCase() : id;
  }
}
