import { randomUUID } from 'node:crypto';
import type { NatsConnection } from 'nats';
import { fromBase64 } from '../base64.js';
import { GatewayError, hasCode } from '../errors.js';
import type { FileStore } from '../file-store.js';
import { RICH_LIMITS } from '../rich-limits.js';
import type { Address } from '../subjects.js';
import { ask, checkAddress, type Json, nameOf, newInbox } from './requests.js';
import type { ClientOptions, SendOptions, Sent } from './types.js';

const RECEIPT_MS = 60_000;
/** A stored send is read back in base64, and must still fit one NATS message then. */
const INLINE_SHARE = 0.5;
const BASE64_GROWTH = 4 / 3;

type FileWithData = Json & { data: Uint8Array | string };

/** Publishes sends in the order of the calls, and waits for their receipts. */
export class Sender {
  /** For each channel with a file on its way to the store: when the last send there will have been published. */
  private readonly turns = new Map<string, Promise<void>>();

  constructor(
    private readonly nats: NatsConnection,
    private readonly options: ClientOptions,
    private readonly store: FileStore,
  ) {}

  async send(address: Address, subject: string, content: Json, options: SendOptions): Promise<Sent> {
    checkAddress(address);
    const { files } = options;
    const line = `${nameOf(address)} ${String(content.channel ?? content.target)}`;
    const ahead = this.turns.get(line);
    if (!files && !ahead) return this.publish(address, subject, content, options);

    const objects: string[] = [];
    const published = (async () => {
      await ahead;
      const packed = Array.isArray(files) ? await this.pack(files, objects) : files;
      // In a list, so that the next send waits for the publish and not for the receipt.
      return [this.publish(address, subject, { ...content, files: packed }, options)] as const;
    })();
    const endTurn = (): void => {
      if (this.turns.get(line) === turn) this.turns.delete(line);
    };
    const turn: Promise<void> = published.then(endTurn, endTurn);
    this.turns.set(line, turn);
    try {
      return await (
        await published
      )[0];
    } catch (error) {
      // The gateway may yet want them.
      if (hasCode(error, 'timeout') || hasCode(error, 'outcome_unknown')) objects.length = 0;
      throw error;
    } finally {
      await Promise.all(objects.map((key) => this.store.discard(key)));
    }
  }

  /** The files as the bus takes them. What is malformed is passed on, for the gateway to name the fault. */
  private async pack(files: unknown[], objects: string[]): Promise<unknown[]> {
    const sizeOf = ({ data }: FileWithData): number => Buffer.byteLength(data, 'base64');
    const bytes = files.filter(hasData).reduce((sum, file) => sum + sizeOf(file), 0);
    if (bytes > RICH_LIMITS.fileBytes)
      throw new GatewayError('too_large', `"files" is over the limit of ${RICH_LIMITS.fileBytes} bytes.`);
    if (files.length > RICH_LIMITS.files)
      throw new GatewayError('too_large', `"files" is over the limit of ${RICH_LIMITS.files} items.`);

    const maxPayload = this.nats.info?.max_payload ?? 1024 * 1024;
    if (bytes * BASE64_GROWTH <= maxPayload * INLINE_SHARE) return files.map(inline);
    try {
      const packed: unknown[] = [];
      for (const [index, file] of files.entries()) {
        if (!hasData(file)) packed.push(file);
        else {
          const { data } = file;
          const object = await this.store.put(
            typeof data === 'string' ? fromBase64(data, `files.${index}.data`) : data,
          );
          objects.push(object);
          packed.push({ ...file, data: undefined, object });
        }
      }
      return packed;
    } catch (error) {
      // Without JetStream no send is stored either, so it may fill a whole message.
      if (hasCode(error, 'unsupported') && bytes * BASE64_GROWTH < maxPayload) return files.map(inline);
      throw error;
    }
  }

  private async publish(
    address: Address,
    subject: string,
    content: Json,
    options: SendOptions,
  ): Promise<Sent> {
    const { format, mentions, replyTo, buttons, card, visibleTo, as } = options;
    const { trace = randomUUID(), timeoutMs = RECEIPT_MS } = options;
    const { platform, instance } = address;
    // A stored message keeps its `replyChannel`, but not the reply subject of the request.
    const inbox = newInbox(this.options);
    const payload = {
      platform,
      instance,
      ...content,
      trace,
      format,
      mentions,
      replyTo,
      buttons,
      card,
      visibleTo,
      as,
      replyChannel: inbox,
    };
    const receipt = await ask(this.nats, address, { subject, inbox, payload, timeoutMs });
    if (receipt) return { trace, messageIds: receipt.messageIds as string[] };
    if (this.nats.isClosed())
      throw new GatewayError('outcome_unknown', 'NATS was closed before the receipt came.');
    throw new GatewayError(
      'timeout',
      `${nameOf(address)} gave no receipt within ${timeoutMs / 1000} s. The message may still go out.`,
    );
  }
}

function hasData(file: unknown): file is FileWithData {
  const data = (file as Json | null | undefined)?.data;
  return typeof data === 'string' || data instanceof Uint8Array;
}

function inline(file: unknown): unknown {
  return hasData(file) && typeof file.data !== 'string'
    ? { ...file, data: Buffer.from(file.data).toString('base64') }
    : file;
}
