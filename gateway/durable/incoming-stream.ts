import { randomBytes } from 'node:crypto';
import { millis, nanos } from 'nats';
import { unreadable } from '../bus/bucket.js';
import type { JetStream } from '../bus/jetstream.js';
import { QUEUE_LIMITS } from '../bus/limits.js';
import { FORMAT } from '../bus/stored-names.js';

const NAME = 'chat-gateway-incoming';
const STORED = 'chat-gateway.incoming.';
const HEARD = 'chat.message.incoming.';
const BYTES = 64 * 1024 * 1024;
const DESCRIPTION = /^chat-gateway incoming, format (\d+), id ([\w-]+)$/;
/** Slack's last redelivery comes a little over six minutes after the message. */
const LEAST_AGE_MS = 5 * 60_000;
const MARGIN_MS = 60_000;

/**
 * The stream that all connections publish through. It drops a message whose id it has had, and passes any other on
 * to the subject that the router hears. Nobody reads it: it keeps chat only so that it knows the ids after a restart.
 */
export class IncomingStream {
  /** Differs once the stream has been deleted and made again, and so has forgotten what it had. */
  id: string | undefined;
  private keptMs = 0;
  private opening: Promise<void> | undefined;

  constructor(
    private readonly jetStream: JetStream,
    /** How old a message may be and still be caught up. */
    private readonly maxAgeMs: () => number,
  ) {}

  get isOpen(): boolean {
    return this.keptMs >= this.neededMs;
  }

  /** Finds the stream or makes it. Callers that come together share one look. */
  open(): Promise<void> {
    return (this.opening ??= this.findOrMake().finally(() => (this.opening = undefined)));
  }

  /** Resolves with whether the stream had it already. After a failure, the stream must be opened again. */
  async publish(subject: string, data: Uint8Array, id: string): Promise<boolean> {
    try {
      const stored = STORED + subject.slice(HEARD.length);
      return (await this.jetStream.client.publish(stored, data, { msgID: id })).duplicate;
    } catch (error) {
      this.keptMs = 0;
      throw error;
    }
  }

  /** A second copy can come until the message is too old to be caught up, and may then wait for NATS. */
  private get neededMs(): number {
    return Math.max(this.maxAgeMs(), LEAST_AGE_MS) + QUEUE_LIMITS.ageMs + MARGIN_MS;
  }

  private async findOrMake(): Promise<void> {
    const { neededMs } = this;
    const { config } = await this.jetStream.openStream({
      name: NAME,
      description: `chat-gateway incoming, format ${FORMAT}, id ${randomBytes(6).toString('base64url')}`,
      subjects: [`${STORED}>`],
      republish: { src: `${STORED}>`, dest: `${HEARD}>` },
      max_age: nanos(neededMs),
      duplicate_window: nanos(neededMs),
      max_bytes: BYTES,
    });
    const [, format, id] = DESCRIPTION.exec(config.description ?? '') ?? [];
    if (Number(format) !== FORMAT) throw unreadable(`The stream ${NAME}`);
    if (millis(config.duplicate_window) < neededMs) {
      const longer = {
        max_age: Math.max(config.max_age, nanos(neededMs)),
        duplicate_window: nanos(neededMs),
      };
      await (await this.jetStream.manager()).streams.update(NAME, { ...config, ...longer });
    }
    this.id = id;
    this.keptMs = neededMs;
  }
}
