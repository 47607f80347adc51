import * as z from 'zod';
import type { OutgoingMessage } from '../../shared/connector.js';
import { GatewayError, toGatewayError } from '../../shared/errors.js';
import { plainSendSchema } from '../../shared/wire-requests.js';
import { checked, checkText, type Payload } from '../bus/payload.js';
import type { Services } from '../services.js';
import { bytesOf, checkRich, isRich, type SentFile } from './check-rich.js';
import type { Outbox } from './outbox.js';
import type { Receipts } from './receipts.js';
import type { Send } from './send.js';
import type { StoredFiles } from './stored-files.js';

const compiledSendSchema = z.compile(plainSendSchema);
const NOBODY: readonly string[] = [];

/** Passes a good send on to the outbox, and gives a bad one its receipt. */
export class Check {
  private storedFiles: Promise<StoredFiles> | undefined;

  constructor(
    private readonly outbox: Outbox,
    private readonly receipts: Receipts,
    private readonly services: Pick<Services, 'bus' | 'config'>,
  ) {}

  submit(send: Send): void {
    try {
      const payload = send.takePayload();
      const message = toMessage(send.subject, payload);
      if (payload && isRich(payload)) this.submitRich(send, message, payload);
      else {
        checkText(message.text);
        this.outbox.add(send, message);
      }
    } catch (error) {
      void this.receipts.issue(send, toGatewayError(error));
    }
  }

  private submitRich(send: Send, plain: OutgoingMessage, payload: Payload): void {
    const content = checkRich(payload, plain.text);
    const { files, ...words } = content;
    send.isRich = true;
    send.bytes = Buffer.byteLength(JSON.stringify(words));
    send.fileBytes = bytesOf(files);
    const message = { ...plain, ...content };
    if (files?.some(({ object }) => object))
      send.withFiles = async () => ({ ...message, files: await this.fetch(send, files) });
    this.outbox.add(send, message);
  }

  private async fetch(send: Send, files: readonly SentFile[]): Promise<SentFile[]> {
    this.storedFiles ??= import('./stored-files.js').then(
      ({ StoredFiles }) => new StoredFiles(this.services),
    );
    return (await this.storedFiles).fetch(send, files);
  }
}

function toMessage(subject: string, payload: Payload | undefined): OutgoingMessage {
  const kind = subject.slice('chat.'.length, subject.indexOf('.', 'chat.'.length));
  if (kind !== 'message' && kind !== 'action' && kind !== 'notice') {
    throw new GatewayError('invalid_request', 'The kind in the subject must be message, action or notice.');
  }
  const { text, channel, channelId, target, type, format, mentions, replyTo, trace } = checked(
    compiledSendSchema,
    payload,
  );
  if (text == null && (payload?.card ?? payload?.files) == null)
    throw new GatewayError('invalid_request', 'The payload has no "text".');
  const place = channel ?? channelId;
  const person = kind === 'notice' && (!place || subject.split('.').length === 5) ? target : undefined;
  const destination = person ?? place;
  if (!destination) throw new GatewayError('invalid_request', 'The payload names no "channel".');
  return {
    kind: kind === 'message' && type === 'action.outgoing' ? 'action' : kind,
    channel: destination,
    toUser: Boolean(person),
    text: text ?? '',
    format: format ?? 'plain',
    mentions: mentions ?? NOBODY,
    replyTo: replyTo ?? undefined,
    trace: trace ?? undefined,
  };
}
