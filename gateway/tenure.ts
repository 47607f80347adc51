import type { Logger } from '../shared/connector.js';
import type { GatewayError } from '../shared/errors.js';
import type { Channels } from './channels.js';
import type { ConnectionConfig } from './config/connections.js';
import type { Dispatch } from './outgoing/dispatch.js';
import type { Send } from './outgoing/send.js';

/** A connection, as its tenure sees it. */
export interface Tenant {
  readonly config: ConnectionConfig;
  readonly log: Logger;
  readonly channels: Channels;
  readonly dispatch: Dispatch;
  readonly isHolder: boolean;
  /** Joins the chat network, or leaves it. */
  setActive(active: boolean): Promise<void>;
}

/** The terms on which this process runs a connection: whether it may, and where its messages come from. */
export interface Tenure {
  /** Whether we may speak and listen right now. */
  readonly isValid: boolean;
  /** Another replica holds the connection. */
  readonly isStandby: boolean;
  /** Whether requests are ours to answer. */
  readonly answers: boolean;
  /** Whether a shutdown has anything to wait for. */
  readonly hasWorkLeft: boolean;
  readonly trouble: string | undefined;
  /** Throws what the sender of a request should be told, unless `isValid`. */
  assertValid(): void;
  begin(): void;
  receive(send: Send): void;
  /** Reports a send as failed, unless it is stored or another replica has it. */
  decline(send: Send, error: GatewayError): void;
  channelsChanged(): void;
  windDown(drainMs: number): void;
  end(): Promise<void>;
}

/** The default: this process alone runs the connection, and its outbox is in memory. */
export class SoleTenure implements Tenure {
  readonly isValid = true;
  readonly isStandby = false;
  readonly answers = true;
  readonly trouble = undefined;

  constructor(private readonly connection: Tenant) {}

  get hasWorkLeft(): boolean {
    return this.connection.dispatch.outbox.size > 0;
  }

  assertValid(): void {
    // It always is.
  }

  begin(): void {
    void this.connection.setActive(true);
  }

  receive(send: Send): void {
    this.connection.dispatch.submit(send);
  }

  decline(send: Send, error: GatewayError): void {
    this.connection.dispatch.refuse(send, error);
  }

  channelsChanged(): void {
    // Nobody else needs to know.
  }

  windDown(): void {
    // All that is queued gets its chance.
  }

  end(): Promise<void> {
    return Promise.resolve();
  }
}
