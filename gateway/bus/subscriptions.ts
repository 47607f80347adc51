import type { Msg, NatsConnection, Subscription } from 'nats';
import type { Logger } from '../../shared/connector.js';
import { describeError } from '../../shared/errors.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { Merge } from './first-copies.js';

export interface Listening {
  unsubscribe(): void;
}

const RETRY_MS = 2000;

/** The client library gives up a subscription that the server refuses. We ask again, as permissions can be mended. */
export class Subscriptions {
  readonly refused = new Set<string>();
  /** Set while a second link may bring the same messages. */
  secondLink: { merge: Merge; passedOn(): Promise<void> } | undefined;
  private readonly served = new Set<{ subject: string; deliver: (message: Msg) => void }>();

  constructor(
    private readonly log: Logger,
    private readonly metrics: Metrics,
  ) {}

  add(nats: NatsConnection, subject: string, handle: (message: Msg) => void): Listening {
    let current: Subscription;
    let timer: NodeJS.Timeout | undefined;
    const complain = (error: unknown): void => {
      this.metrics.errors.inc({ type: 'internal', operation: 'subscribe' });
      this.log.error(`Cannot serve ${subject}: ${describeError(error)}`);
    };
    const onRefusal = (error: Error): void => {
      if (!this.refused.has(subject)) complain(error);
      this.refused.add(subject);
      clearTimeout(timer);
      timer = setTimeout(() => void retry().catch(() => undefined), RETRY_MS).unref();
    };
    const deliver = (message: Msg): void => {
      if (!this.served.has(served)) return;
      try {
        handle(message);
      } catch (failure) {
        complain(failure);
      }
    };
    const served = { subject, deliver };
    const subscribe = (): Subscription =>
      nats.subscribe(subject, {
        callback: (error, message) => {
          if (error) onRefusal(error);
          else if (this.secondLink) this.secondLink.merge(message, deliver);
          else deliver(message);
        },
      });
    const retry = async (): Promise<void> => {
      const attempt = (current = subscribe());
      // A refusal comes before the answer to a ping.
      await nats.flush().catch(() => undefined);
      if (!attempt.isClosed() && this.refused.delete(subject)) this.log.info(`Serving ${subject} again`);
    };

    this.metrics.subscriptions.inc({ subject });
    current = subscribe();
    this.served.add(served);
    return {
      unsubscribe: () => {
        clearTimeout(timer);
        this.refused.delete(subject);
        this.served.delete(served);
        current.unsubscribe();
      },
    };
  }

  /** Serves the present subscriptions over another link too, for as long as that lasts. */
  copyTo(link: NatsConnection, merge: Merge): void {
    for (const served of this.served) {
      link.subscribe(served.subject, {
        callback: (error, message) => {
          if (!error) merge(message, served.deliver);
        },
      });
    }
  }
}
