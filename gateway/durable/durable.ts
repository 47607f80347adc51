import type { BusAddress } from '../bus/address.js';
import type { JetStream } from '../bus/jetstream.js';
import type { Current } from '../connection/current.js';
import type { Intake } from '../outgoing/intake.js';
import { REPEAT_WINDOW_MS } from '../outgoing/repeats.js';
import type { Services } from '../services.js';
import { EveryServer } from './every-server.js';
import { OutboxStream } from './outbox-stream.js';
import { Reader } from './reader.js';
import { type Outlet, StoredSends } from './stored-sends.js';

/** What the connections of one process share under `bus.durable`: a reader for each platform. */
export class Durable {
  private readonly platforms = new Map<string, { reader: Reader; ids: string[] }>();
  private readonly everyServer: EveryServer | undefined;

  constructor(
    private readonly services: Pick<Services, 'bus' | 'log' | 'metrics' | 'config'>,
    private readonly jetStream: JetStream,
    { options }: BusAddress,
    intake: Pick<Intake, 'otherLinks' | 'route'>,
  ) {
    if (options.servers.length > 1)
      this.everyServer = new EveryServer(services.bus.connection, options, intake);
  }

  /** Call it before we listen for the platform's sends, so that we know where in the stream that began. */
  async open(platform: string): Promise<void> {
    const opened = this.platforms.get(platform);
    if (opened) return opened.reader.refreshIfIdle();
    const { bus, config } = this.services;
    const stream = new OutboxStream(bus, this.jetStream, platform, config.bus.maxAgeSeconds * 1000);
    const state = await stream.look();
    const ids = await stream.recentIds(state);
    setTimeout(() => ids.splice(0), REPEAT_WINDOW_MS).unref();
    const heardSoFar = (): Promise<void> => bus.passedOn().then(() => this.everyServer?.passedOn());
    this.platforms.set(platform, { reader: new Reader(this.services, stream, heardSoFar, state), ids });
    this.everyServer?.listenFor(platform);
  }

  sendsFor(current: Current, outlet: Outlet): StoredSends {
    const { platform } = current.config;
    const opened = this.platforms.get(platform);
    if (!opened) throw new Error(`The stream of ${platform} is not open.`);
    for (const id of opened.ids) outlet.repeats.noteElsewhere(id);
    return new StoredSends(this.services, current, opened.reader, this.jetStream.bucket, outlet);
  }

  async close(): Promise<void> {
    await Promise.all([
      ...[...this.platforms.values()].map(({ reader }) => reader.close()),
      this.everyServer?.close(),
    ]);
  }
}
