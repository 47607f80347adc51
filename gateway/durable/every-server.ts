import { type ConnectionOptions, Events, type Msg, type NatsConnection } from 'nats';
import { outgoingSubjects } from '../../shared/subjects.js';
import { dial } from '../bus/dial.js';
import { FirstCopies, MAIN_LINK, SPREAD_MS } from '../bus/first-copies.js';
import type { Intake } from '../outgoing/intake.js';

/**
 * Listens for sends on each listed NATS server. When the server that we use dies and also led the stream, neither
 * we nor the stream would hear what is published until we have moved to another.
 */
export class EveryServer {
  private readonly copies = new FirstCopies();
  private readonly stopper = new AbortController();
  private readonly platforms = new Set<string>();
  private readonly ways = new Map<NatsConnection, number>();
  private readonly releases = new Map<number, NodeJS.Timeout>();

  constructor(
    mainLink: NatsConnection,
    options: ConnectionOptions & { servers: string[] },
    private readonly intake: Pick<Intake, 'otherLinks' | 'route'>,
  ) {
    intake.otherLinks = {
      merge: this.copies.from(MAIN_LINK),
      beforeSubscribing: () => this.letOthersLead(MAIN_LINK),
    };
    void this.follow(mainLink, MAIN_LINK);
    options.servers.forEach((server, index) => {
      const own = {
        ...options,
        servers: [server],
        ignoreClusterUpdates: true,
        name: 'chat-gateway-listener',
      };
      void this.connect(own, index + 1);
    });
  }

  listenFor(platform: string): void {
    this.platforms.add(platform);
    for (const [connection, way] of this.ways) this.subscribe(connection, way, platform);
  }

  passedOn(): Promise<void> {
    return this.copies.passedOn();
  }

  async close(): Promise<void> {
    this.stopper.abort();
    await Promise.all([...this.ways.keys()].map((connection) => connection.close()));
  }

  private async connect(options: ConnectionOptions, way: number): Promise<void> {
    const connection = await dial(options, this.stopper.signal, () => undefined);
    if (!connection) return;
    this.ways.set(connection, way);
    this.letOthersLead(way);
    for (const platform of this.platforms) this.subscribe(connection, way, platform);
    await this.follow(connection, way);
  }

  private async follow(connection: NatsConnection, way: number): Promise<void> {
    for await (const { type } of connection.status()) {
      if (type === Events.Reconnect) this.letOthersLead(way);
      else if (type === Events.Disconnect) {
        // Messages can come before the news that the link is back.
        clearTimeout(this.releases.get(way));
        this.copies.release(way);
        this.copies.hold(way);
      }
    }
  }

  /** The wait is short and fixed, since a heard copy that comes a second after the stored one counts as another send. */
  private letOthersLead(way: number): void {
    this.copies.hold(way);
    clearTimeout(this.releases.get(way));
    // A busy process runs its timers before it reads its sockets.
    const release = (): void => void setImmediate(() => this.copies.release(way));
    this.releases.set(way, setTimeout(release, SPREAD_MS).unref());
  }

  private subscribe(connection: NatsConnection, way: number, platform: string): void {
    const merge = this.copies.from(way);
    const route = (message: Msg): void => this.intake.route(platform, message);
    connection.subscribe(outgoingSubjects(platform), {
      callback: (error, message) => {
        if (!error) merge(message, route);
      },
    });
  }
}
