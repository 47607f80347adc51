import type { Msg } from 'nats';
import { GatewayError } from '../../shared/errors.js';
import { INSTANCE_NAME, outgoingSubjects } from '../../shared/subjects.js';
import type { Merge } from '../bus/first-copies.js';
import type { Listening } from '../bus/subscriptions.js';
import type { Current } from '../connection/current.js';
import type { Services } from '../services.js';
import { addressing, findAddressee, namedInstance } from './addressing.js';
import { Send } from './send.js';

/** Where one connection's sends go next. */
export interface Destination {
  readonly current: Current;
  receive(send: Send): void;
  refuse(send: Send, error: GatewayError): void;
}

/** Gives each send to the one connection that it is for. One subscription per platform sees a publish once. */
export class Intake {
  /** Set where the same publish can also arrive by another way. */
  otherLinks: { merge: Merge; beforeSubscribing(): void } | undefined;
  private readonly subscriptions = new Map<string, Listening>();
  private platforms = new Map<string, Map<string, Destination>>();

  constructor(private readonly services: Pick<Services, 'bus' | 'metrics'>) {}

  serve(connections: Iterable<Destination>): void {
    this.platforms = new Map();
    for (const connection of connections) {
      const { platform, name } = connection.current.config;
      const named = this.platforms.get(platform) ?? new Map<string, Destination>();
      this.platforms.set(platform, named.set(name, connection));
    }
    for (const [platform, subscription] of this.subscriptions) {
      if (this.platforms.has(platform)) continue;
      subscription.unsubscribe();
      this.subscriptions.delete(platform);
    }
    for (const platform of this.platforms.keys()) {
      if (this.subscriptions.has(platform)) continue;
      this.otherLinks?.beforeSubscribing();
      const route = (message: Msg): void => this.route(platform, message);
      const subscription = this.services.bus.subscribe(outgoingSubjects(platform), (message) => {
        if (this.otherLinks) this.otherLinks.merge(message, route);
        else route(message);
      });
      this.subscriptions.set(platform, subscription);
    }
  }

  route(platform: string, message: Msg): void {
    const send = new Send(message);
    const named = this.platforms.get(platform);
    const addressee = named && findAddressee(send, named);
    if (addressee) addressee.receive(send);
    else if (named && namedInstance(send) === undefined) this.refuseUnaddressed(send, [...named.values()]);
  }

  private refuseUnaddressed(send: Send, connections: Destination[]): void {
    const connection = connections.find(({ current }) => addressing(send, current.config) === 'network');
    if (!connection) return;
    const reason = 'The subject names only a network, so the payload needs an "instance".';
    // Another gateway's connection may be called what our network is, and then the receipt is its to give.
    if (INSTANCE_NAME.test(connection.current.config.network)) {
      this.services.metrics.drops.inc({ reason: 'no_instance' });
      connection.current.log.warn(`A message was left alone. ${reason}`);
    } else connection.refuse(send, new GatewayError('invalid_request', reason));
  }
}
