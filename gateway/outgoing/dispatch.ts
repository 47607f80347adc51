import type { Logger } from '../../shared/connector.js';
import { type GatewayError, toGatewayError } from '../../shared/errors.js';
import type { ConnectionConfig } from '../config/connections.js';
import type { Host } from '../host.js';
import { QUEUE_LIMITS } from '../limits.js';
import { Outbox, type OutboxOwner } from './outbox.js';
import { Receipts, senderOf } from './receipts.js';
import { type Send, toMessage } from './send.js';
import { type Stored, Ticket } from './ticket.js';

interface Owner extends OutboxOwner {
  readonly config: ConnectionConfig;
  readonly log: Logger;
}

/** Takes one connection's sends from the bus to the outbox, and sees that each gets one receipt. */
export class Dispatch {
  readonly outbox: Outbox;
  private readonly receipts: Receipts;

  constructor(host: Host, owner: Owner) {
    this.outbox = new Outbox(owner, QUEUE_LIMITS);
    this.receipts = new Receipts(host, owner);
  }

  submit(send: Send, receivedAt = performance.now(), stored?: Stored): Ticket {
    const ticket = new Ticket(this.receipts, senderOf(send), receivedAt, stored);
    try {
      this.outbox.add(toMessage(send), ticket);
    } catch (error) {
      void ticket.settle(toGatewayError(error));
    }
    return ticket;
  }

  refuse(send: Send | undefined, error: GatewayError, receivedAt = performance.now()): void {
    this.receipts.issue(send ? senderOf(send) : {}, error, receivedAt);
  }
}
