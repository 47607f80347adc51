import type { Msg } from 'nats';
import { GatewayError } from '../../shared/errors.js';
import { INSTANCE_NAME, outgoingSubjects } from '../../shared/subjects.js';
import type { Listening } from '../bus/subscriptions.js';
import type { Connection } from '../connection.js';
import type { Host } from '../host.js';
import { addressing, namedInstance, readSend, type Send } from './send.js';

/** Gives each send to the one connection that it is for. One subscription per platform sees a publish once. */
export class Router {
  /** Replaced where the same publish can also arrive by another way. */
  isNew: (message: Msg) => boolean = () => true;
  private readonly subscriptions = new Map<string, Listening>();
  private platforms = new Map<string, Map<string, Connection>>();

  constructor(private readonly host: Host) {}

  serve(connections: Iterable<Connection>): void {
    this.platforms = new Map();
    for (const connection of connections) {
      const { platform, name } = connection.config;
      const named = this.platforms.get(platform) ?? new Map<string, Connection>();
      this.platforms.set(platform, named.set(name, connection));
    }
    for (const [platform, subscription] of this.subscriptions) {
      if (this.platforms.has(platform)) continue;
      subscription.unsubscribe();
      this.subscriptions.delete(platform);
    }
    for (const platform of this.platforms.keys()) {
      if (this.subscriptions.has(platform)) continue;
      const subscription = this.host.bus.subscribe(outgoingSubjects(platform), (message) => {
        if (this.isNew(message)) this.route(platform, message);
      });
      this.subscriptions.set(platform, subscription);
    }
  }

  route(platform: string, message: Msg): void {
    const send = readSend(message);
    const named = this.platforms.get(platform);
    const instance = namedInstance(send);
    if (instance !== undefined) {
      named?.get(instance)?.receive(send);
      return;
    }
    const connections = [...(named?.values() ?? [])];
    const addressed = connections.find(({ config }) => addressing(send, config) === 'instance');
    if (addressed) addressed.receive(send);
    else this.refuseUnaddressed(send, connections);
  }

  private refuseUnaddressed(send: Send, connections: Connection[]): void {
    const connection = connections.find(({ config }) => addressing(send, config) === 'network');
    if (!connection) return;
    const reason = 'The subject names only a network, so the payload needs an "instance".';
    // Another gateway's connection may be called what our network is, and then the receipt is its to give.
    if (INSTANCE_NAME.test(connection.config.network)) {
      this.host.metrics.drops.inc({ reason: 'no_instance' });
      connection.log.warn(`A message was left alone. ${reason}`);
    } else connection.refuse(send, new GatewayError('invalid_request', reason));
  }
}
