import { randomBytes } from 'node:crypto';
import type { Connector, OutgoingMessage, OutgoingPart } from '../../shared/connector.js';
import { GatewayError } from '../../shared/errors.js';
import { assertMaySpeak, type MaySpeak } from '../connection/may-speak.js';
import type { Send } from './send.js';
import { assertTakesFiles, withTextForms } from './text-forms.js';

const PART_BYTES = 400;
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

/** Throws if the connector refuses the message. While files have yet to be fetched, one part keeps its place. */
export function toParts(
  send: Send,
  message: OutgoingMessage,
  connector: Connector,
  maySpeak: MaySpeak,
): Part[] {
  if (!send.isRich) {
    const texts = render(message, connector);
    return texts.map(
      (text, index) => new Part(send, message, text, index, index === texts.length - 1, maySpeak),
    );
  }
  if (message.files) assertTakesFiles(connector);
  if (send.withFiles) return [new Part(send, message, '', 0, true, maySpeak)];
  const posts = withTextForms(message, connector).flatMap((each) =>
    render(each, connector).map((text) => [each, text] as const),
  );
  return posts.map(
    ([each, text], index) => new Part(send, each, text, index, index === posts.length - 1, maySpeak),
  );
}

/** What the parts of a rich send hold. A name before each line can make that far more than its text. */
export function weightOf(parts: readonly Part[]): number {
  return parts.reduce((sum, { text }) => sum + text.length + PART_BYTES, 0);
}

function render(message: OutgoingMessage, connector: Connector): string[] {
  const texts = connector.render?.(message) ?? [message.text];
  if (texts.length > 0) return texts;
  if (message.card ?? message.files) return [''];
  throw new GatewayError('invalid_request', 'The text has nothing to show.');
}
