import { randomBytes } from 'node:crypto';
import type { OutgoingMessage, OutgoingPart } from '../../shared/connector.js';
import { GatewayError } from '../../shared/errors.js';
import { assertMaySpeak, type MaySpeak } from '../connection/may-speak.js';
import type { Send } from './send.js';

const PROCESS_KEY = randomBytes(6).toString('base64url');

/** As much of a send as fits one post. */
export class Part implements OutgoingPart {
  /** The connector has it, and has not answered. */
  handedOver = false;
  unknownOutcomes = 0;

  constructor(
    readonly send: Send,
    readonly message: OutgoingMessage,
    readonly text: string,
    readonly index: number,
    readonly isLast: boolean,
    private readonly maySpeak: MaySpeak,
  ) {}

  get nonce(): string {
    const { stored, order } = this.send;
    return `${stored?.name ?? PROCESS_KEY + order.toString(36)}.${this.index.toString(36)}`;
  }

  // A property, so that a connector may take it out of the part.
  readonly assertWanted = (): void => {
    if (this.send.expiry) throw this.send.expiry;
    if (!this.send.isQueued) throw new GatewayError('expired', 'The message is no longer wanted.');
    assertMaySpeak(this.maySpeak);
  };
}
