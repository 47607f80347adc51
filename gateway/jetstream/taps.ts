import { LRUCache } from 'lru-cache';
import type { Msg, NatsConnection } from 'nats';
import { outgoingSubjects } from '../../shared/subjects.js';
import type { BusAddress } from '../bus/address.js';
import { dial } from '../bus/dial.js';
import { QUEUE_LIMITS } from '../bus/limits.js';
import type { Intake } from '../outgoing/intake.js';
import { fingerprintOf } from './witnesses.js';

const REMEMBERED = { maxSize: 50_000, sizeCalculation: (): number => 1, ttl: QUEUE_LIMITS.ageMs };

/**
 * Listens for sends on each listed NATS server. When the server that we use dies and also led the stream, neither
 * we nor the stream would hear what is published until we have moved to another.
 */
export class Taps {
  /** For each publish, how often each way in has brought it. Modules may well say the same thing twice. */
  private readonly copies = new LRUCache<string, number[]>(REMEMBERED);
  private readonly stopper = new AbortController();
  private readonly connections = new Set<NatsConnection>();

  constructor(
    private readonly options: BusAddress['options'],
    private readonly intake: Intake,
  ) {
    intake.isNew = (message) => this.isNew(message, 0);
    options.servers.forEach((server, index) => void this.listen(server, index + 1));
  }

  async close(): Promise<void> {
    this.stopper.abort();
    await Promise.all([...this.connections].map((connection) => connection.close()));
  }

  private async listen(server: string, way: number): Promise<void> {
    const options = {
      ...this.options,
      servers: [server],
      ignoreClusterUpdates: true,
      name: 'chat-gateway-tap',
    };
    const connection = await dial(options, this.stopper.signal, () => undefined);
    if (!connection) return;
    this.connections.add(connection);
    connection.subscribe(outgoingSubjects('*'), {
      callback: (error, message) => {
        if (!error && this.isNew(message, way))
          this.intake.route(message.subject.split('.', 4)[3] ?? '', message);
      },
    });
  }

  private isNew(message: Msg, way: number): boolean {
    const fingerprint = fingerprintOf(message);
    const counts = this.copies.get(fingerprint) ?? new Array<number>(this.options.servers.length + 1).fill(0);
    const most = Math.max(...counts);
    const count = (counts[way] ?? 0) + 1;
    this.copies.set(fingerprint, counts.with(way, count));
    return count > most;
  }
}
