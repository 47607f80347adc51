import type { StreamEvent } from '../../answers.js';
import { type Api, ApiError } from '../api.js';
import type { Connection } from './connection.js';
import type { Link, Store } from './store.js';

const PAUSE_MS = 1000;
/** One channel may have taken another's place, which leaves their number as it was. */
const RELIST_CHANNELS_MS = 60_000;

/** Keeps the store up to date: it polls the connections, follows the events, and retries both until stopped. */
export class Feed {
  private readonly links: Record<'poll' | 'stream', Link> = {
    poll: { state: 'live' },
    stream: { state: 'starting' },
  };
  private readonly listedAt = new WeakMap<Connection, string>();
  private readonly stopping = new AbortController();

  constructor(
    private readonly api: Api,
    private readonly store: Store,
  ) {
    void this.repeat('poll', () => this.poll());
    void this.repeat('stream', async () => {
      await api.follow((event) => this.take(event), this.stopping.signal);
      this.setLink('stream', { state: 'no_server' });
    });
  }

  stop(): void {
    this.stopping.abort();
  }

  private async repeat(source: 'poll' | 'stream', work: () => Promise<void>): Promise<void> {
    while (!this.stopping.signal.aborted) {
      await work().catch((error: unknown) => this.setLink(source, linkAfter(error)));
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
  }

  private async poll(): Promise<void> {
    this.store.setConnections(await this.api.connections());
    this.setLink('poll', { state: 'live' });
    for (const connection of this.store.connections) void this.listChannels(connection);
  }

  private async listChannels(connection: Connection): Promise<void> {
    const [status] = connection.replicas;
    if (!status || connection.state !== 'connected') return;
    const moment = [status.lastConnect, status.channels, Math.floor(Date.now() / RELIST_CHANNELS_MS)].join();
    if (this.listedAt.get(connection) === moment) return;
    this.listedAt.set(connection, moment);
    try {
      connection.actions = (await this.api.act(connection, 'get-capabilities', {})).actions;
      if (!connection.actions.includes('list-channels')) return;
      connection.setJoined((await this.api.act(connection, 'list-channels', {})).channels);
      this.store.changed();
    } catch {
      // The next poll tries again, and shows what is wrong with the connection.
      this.listedAt.delete(connection);
    }
  }

  private take(event: StreamEvent): void {
    try {
      if (event.name === 'bus') this.setLink('stream', { state: event.data.connected ? 'live' : 'no_nats' });
      else this.store.take(event);
    } catch (error) {
      // Anyone on the bus can publish anything, and one malformed payload must not end the stream.
      console.warn(`A malformed "${event.name}" was left out.`, error);
    }
  }

  private setLink(source: 'poll' | 'stream', link: Link): void {
    this.links[source] = link;
    const { poll, stream } = this.links;
    this.store.setLink(poll.state === 'live' || stream.state === 'no_server' ? stream : poll);
  }
}

function linkAfter(error: unknown): Link {
  if (!(error instanceof ApiError) || error.code === 'no_server') return { state: 'no_server' };
  return error.code === 'not_connected' ? { state: 'no_nats' } : { state: 'refused', reason: error.message };
}
