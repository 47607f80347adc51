import type { ConnectionOptions, NatsConnection } from 'nats';
import { outgoingSubjects } from '../../shared/subjects.js';
import { dial } from '../bus/dial.js';
import { FirstCopies } from '../bus/first-copies.js';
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

  constructor(
    options: ConnectionOptions & { servers: string[] },
    private readonly intake: Pick<Intake, 'isNew' | 'route'>,
  ) {
    intake.isNew = (message) => this.copies.isFirst(message, 0);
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

  async close(): Promise<void> {
    this.stopper.abort();
    await Promise.all([...this.ways.keys()].map((connection) => connection.close()));
  }

  private async connect(options: ConnectionOptions, way: number): Promise<void> {
    const connection = await dial(options, this.stopper.signal, () => undefined);
    if (!connection) return;
    this.ways.set(connection, way);
    for (const platform of this.platforms) this.subscribe(connection, way, platform);
  }

  private subscribe(connection: NatsConnection, way: number, platform: string): void {
    connection.subscribe(outgoingSubjects(platform), {
      callback: (error, message) => {
        if (!error && this.copies.isFirst(message, way)) this.intake.route(platform, message);
      },
    });
  }
}
