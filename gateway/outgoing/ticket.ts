import type { Delivery, Outcome } from './job.js';
import type { Receipts, Sender } from './receipts.js';

/** A send's place in JetStream. */
export interface Stored {
  name: string;
  acknowledge(): Promise<void>;
}

/** Follows one send to its receipt. */
export class Ticket implements Delivery {
  private outcome: Outcome | undefined;

  constructor(
    private readonly receipts: Receipts,
    private readonly sender: Sender,
    readonly receivedAt: number,
    private stored: Stored | undefined,
  ) {}

  get storedAs(): string | undefined {
    return this.stored?.name;
  }

  settle(outcome: Outcome): Promise<void> | undefined {
    this.outcome = outcome;
    this.receipts.issue(this.sender, outcome, this.receivedAt);
    return this.stored?.acknowledge();
  }

  /** For a NATS request that was read from the stream before it was heard. */
  answerAlso(natsReply: string | undefined): void {
    if (this.outcome)
      this.receipts.answer({ trace: this.sender.trace, natsReply }, this.outcome, this.receivedAt);
    else this.sender.natsReply = natsReply;
  }

  /** For a send that was queued from memory, and has turned up in the stream after all. */
  foundIn(stored: Stored): void {
    if (this.outcome) void stored.acknowledge();
    else this.stored = stored;
  }
}
