import { randomBytes } from 'node:crypto';
import type { OutgoingMessage, OutgoingPart } from '../../shared/connector.js';
import { GatewayError } from '../../shared/errors.js';

/** The ids of the posts, or why the message did not go out whole. */
export type Outcome = string[] | GatewayError;

export interface Delivery {
  /** On the clock of `performance.now()`. */
  readonly receivedAt: number;
  /** For a message that is kept in JetStream: a short name that is the same in every replica. */
  readonly storedAs?: string;
  /** Called once. The channel's next message waits for the promise, if there is one. It must not reject. */
  settle(outcome: Outcome): Promise<void> | undefined;
}

const PROCESS_KEY = randomBytes(6).toString('base64url');
let jobCount = 0;

/** One message in the outbox. */
export class Job {
  readonly order = jobCount++;
  readonly bytes: number;
  readonly ids: string[] = [];
  readonly parts: Part[];
  sentParts = 0;
  settled = false;
  expiry: GatewayError | undefined;
  older: Job | undefined;
  newer: Job | undefined;

  constructor(
    readonly message: OutgoingMessage,
    readonly delivery: Delivery,
    readonly laneKey: string,
    texts: string[],
    /** Throws while nothing may be sent. */
    readonly fence: () => void,
  ) {
    this.bytes = Buffer.byteLength(message.text);
    this.parts = texts.map((text, index) => new Part(this, text, index));
  }

  get isHandedOver(): boolean {
    return this.parts.some((part) => part.handedOver);
  }
}

export class Part implements OutgoingPart {
  readonly message: OutgoingMessage;
  /** The connector has it, and has not answered. */
  handedOver = false;
  unknownOutcomes = 0;

  constructor(
    readonly job: Job,
    readonly text: string,
    readonly index: number,
  ) {
    this.message = job.message;
  }

  get nonce(): string {
    return `${this.job.delivery.storedAs ?? PROCESS_KEY + this.job.order.toString(36)}.${this.index.toString(36)}`;
  }

  // A property, so that a connector may take it out of the part.
  readonly assertWanted = (): void => {
    if (this.job.expiry) throw this.job.expiry;
    if (this.job.settled) throw new GatewayError('expired', 'The message is no longer wanted.');
    this.job.fence();
  };
}
