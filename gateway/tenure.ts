import type { GatewayError } from '../shared/errors.js';
import type { Channels } from './connection/channels.js';
import type { Connection } from './connection/connection.js';
import type { Current } from './connection/current.js';
import type { MaySpeak } from './connection/may-speak.js';
import type { Check } from './outgoing/check.js';
import type { Outbox } from './outgoing/outbox.js';
import type { Receipts } from './outgoing/receipts.js';
import type { Send } from './outgoing/send.js';

/** A connection, as its tenure sees it. */
export interface Tenant {
  readonly current: Current;
  readonly channels: Channels;
  readonly connection: Connection;
  readonly check: Check;
  readonly outbox: Outbox;
  readonly receipts: Receipts;
  readonly maySpeak: MaySpeak;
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

  constructor(private readonly parts: Tenant) {}

  get hasWorkLeft(): boolean {
    return this.parts.outbox.size > 0;
  }

  assertValid(): void {
    // It always is.
  }

  begin(): void {
    void this.parts.connection.setActive(true);
  }

  receive(send: Send): void {
    this.parts.check.submit(send);
  }

  decline(send: Send, error: GatewayError): void {
    void this.parts.receipts.issue(send, error);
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
