import type { Connector, Logger } from '../../shared/connector.js';
import { type GatewayError, toGatewayError } from '../../shared/errors.js';
import type { ConnectionConfig } from '../config/connections.js';
import type { Host } from '../host.js';
import { QUEUE_LIMITS } from '../limits.js';
import type { Outcome } from './job.js';
import { Outbox } from './outbox.js';
import { Receipts, type Sender, senderOf } from './receipts.js';
import { type Send, toMessage } from './send.js';

interface Owner {
  readonly config: ConnectionConfig;
  readonly connector: Connector;
  readonly log: Logger;
  readonly fence: () => void;
}

/** For a send that was read from JetStream. */
export interface Stored {
  name: string;
  ageMs: number;
  acknowledge(): Promise<void>;
}

/** Takes one connection's sends from the bus to the outbox, and sees that each gets one receipt. */
export class Dispatch {
  readonly outbox: Outbox;
  private readonly receipts: Receipts;

  constructor(
    private readonly host: Host,
    owner: Owner,
  ) {
    this.outbox = new Outbox(owner, QUEUE_LIMITS);
    this.receipts = new Receipts(host, owner);
  }

  submit(send: Send, stored?: Stored): Sender {
    const sender = senderOf(send);
    const receivedAt = performance.now() - (stored?.ageMs ?? 0);
    const settle = (outcome: Outcome): Promise<void> | undefined => {
      this.host.metrics.processing.observe((performance.now() - receivedAt) / 1000);
      this.receipts.issue(sender, outcome);
      return stored?.acknowledge();
    };
    try {
      this.outbox.add({ message: toMessage(send), receivedAt, storedAs: stored?.name, settle });
    } catch (error) {
      void settle(toGatewayError(error));
    }
    return sender;
  }

  refuse(send: Send | undefined, error: GatewayError): void {
    this.receipts.issue(send ? senderOf(send) : {}, error);
  }
}
