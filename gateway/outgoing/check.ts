import * as z from 'zod';
import type { OutgoingMessage } from '../../shared/connector.js';
import { GatewayError, toGatewayError } from '../../shared/errors.js';
import { sendSchema } from '../../shared/wire-requests.js';
import { checked, checkText, type Payload } from '../bus/payload.js';
import type { Outbox } from './outbox.js';
import type { Receipts } from './receipts.js';
import type { Send } from './send.js';

const compiledSendSchema = z.compile(sendSchema);
const NOBODY: readonly string[] = [];

/** Passes a good send on to the outbox, and gives a bad one its receipt. */
export class Check {
  constructor(
    private readonly outbox: Outbox,
    private readonly receipts: Receipts,
  ) {}

  submit(send: Send): void {
    try {
      this.outbox.add(send, toMessage(send.subject, send.takePayload()));
    } catch (error) {
      void this.receipts.issue(send, toGatewayError(error));
    }
  }
}

function toMessage(subject: string, payload: Payload | undefined): OutgoingMessage {
  const kind = subject.slice('chat.'.length, subject.indexOf('.', 'chat.'.length));
  if (kind !== 'message' && kind !== 'action' && kind !== 'notice') {
    throw new GatewayError('invalid_request', 'The kind in the subject must be message, action or notice.');
  }
  const { text, channel, channelId, target, type, format, mentions, replyTo } = checked(
    compiledSendSchema,
    payload,
  );
  checkText(text);
  const place = channel ?? channelId;
  const person = kind === 'notice' && (!place || subject.split('.').length === 5) ? target : undefined;
  const destination = person ?? place;
  if (!destination) throw new GatewayError('invalid_request', 'The payload names no "channel".');
  return {
    kind: kind === 'message' && type === 'action.outgoing' ? 'action' : kind,
    channel: destination,
    toUser: Boolean(person),
    text,
    format: format ?? 'plain',
    mentions: mentions ?? NOBODY,
    replyTo: replyTo ?? undefined,
  };
}
